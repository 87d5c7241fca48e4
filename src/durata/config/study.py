"""The keys of a whole study, around its analyses."""

from collections.abc import Callable
from typing import Self

from pydantic import Field, model_validator

from durata.config.model import Analysis, Section, Text
from durata.core.design_setup import DEFAULT_REPLICATES, DEFAULT_SEED
from durata.core.errors import suggestion
from durata.core.limits import MAX_REPLICATES


class Papers(Section):
    """Which source papers to rebuild, each from the analysis that holds its survey."""

    deconvolution: Text | None = Field(None, description="An analysis of NFHS-3, by state.")
    hazard: Text | None = Field(None, description="An analysis that compares NFHS-1 and NFHS-2.")
    keiding: Text | None = Field(None, description="An analysis of an EISSG-like file, by smoking.")
    poster: Text | None = Field(None, description="An analysis of amenorrhoea in Budaun, NFHS-5.")

    @property
    def chosen(self) -> dict[str, str]:
        return self.model_dump(exclude_none=True)


class Config(Section):
    """A whole study."""

    title: Text = Field("Duration analysis", description="The report's title.")
    seed: int = Field(DEFAULT_SEED, ge=0, description="The same seed gives the same numbers.")
    replicates: int = Field(
        DEFAULT_REPLICATES,
        ge=0,
        le=MAX_REPLICATES,
        description="Bootstrap size; 0 skips resampling.",
    )
    out: Text = Field("reports", description="The result folder, from the current folder.")
    work: Text = Field("data/interim", description="The folder for record-level intermediates.")
    analyses: dict[Text, Analysis] = Field(min_length=1, description="The analyses, by name.")
    papers: Papers = Field(Papers.model_construct(), description="The source papers to rebuild.")

    def with_each(self, change: Callable[[Analysis], Analysis]) -> Self:
        return self.model_copy(
            update={"analyses": {k: change(v) for k, v in self.analyses.items()}}
        )

    @model_validator(mode="after")
    def _papers_name_analyses(self) -> Self:
        for paper, name in self.papers.chosen.items():
            if name not in self.analyses:
                hint = suggestion(name, self.analyses)
                raise ValueError(f"papers.{paper} names '{name}', which is no analysis.{hint}")
        return self
