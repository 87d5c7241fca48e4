"""The keys of a config. Their descriptions are the reference, the schema and the help."""

from pathlib import PureWindowsPath
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from durata.config.methods import checked_method, checked_options
from durata.config.spelling import as_list, as_text, fold, with_folded_keys
from durata.core.design_setup import DEFAULT_REPLICATES, DEFAULT_SEED
from durata.core.errors import suggestion
from durata.core.limits import MAX_REPLICATES
from durata.core.samples import AgeBasis, Rounding

Folded = BeforeValidator(fold)
Text = Annotated[str, BeforeValidator(as_text)]
ColumnName = Annotated[str, BeforeValidator(lambda name: as_text(name).lower())]
Many = BeforeValidator(as_list)

Outcome = Literal[
    "breastfeeding", "amenorrhoea", "abstinence", "insusceptibility", "time_to_pregnancy"
]
Sampling = Literal["current_duration", "prospective", "prospective_pregnancy", "retrospective"]
Imitation = Literal["nfhs1", "nfhs2", "nfhs3", "nfhs5", "eissg"]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        folded = with_folded_keys(given, cls.model_fields)
        return {key: value for key, value in folded.items() if value is not None}


class Analysis(Section):
    """One outcome in one survey, or in several surveys that are compared."""

    title: Text | None = Field(None, description="The heading in the report.")
    file: Text | list[Text] | dict[Text, Text] | None = Field(
        None,
        description="The survey file, relative to the config. A list, or a mapping from labels to "
        "files, compares several surveys, each with its own design.",
    )
    synthetic: Annotated[list[Annotated[Imitation, Folded]], Many] = Field(
        [], description="Generated surveys to analyse in place of a file."
    )
    member: Text | None = Field(None, description="Which file of a zip to read.")
    sheet: Text | None = Field(None, description="Which sheet of a workbook to read.")
    encoding: Text | None = Field(None, description="The text encoding, such as cp1252.")
    decimal: Literal["point", "comma", ".", ","] | None = Field(
        None, description="The decimal mark of a text table."
    )
    preset: Annotated[Literal["dhs", "nsfg", "eissg", "table"], Folded] | None = Field(
        None, description="How to read the variables. Detected from the file if not given."
    )
    outcome: Annotated[Outcome, Folded] | None = Field(
        None, description="What to take from a DHS, NSFG or EISSG-like file."
    )
    duration: ColumnName | None = Field(
        None, description="Recalled durations. Blank on an ended row means at an unknown time."
    )
    event: ColumnName | None = Field(None, description="Whether it has ended: 1, yes or true.")
    ended: Text | None = Field(
        None,
        description="The value of the event column that means ended, if it is coded otherwise.",
    )
    age: ColumnName | None = Field(None, description="The time from the start to the interview.")
    current_duration: ColumnName | None = Field(None, description="How long it has lasted so far.")
    count: ColumnName | None = Field(None, description="How many people each row stands for.")
    weight: ColumnName | None = Field(
        None, description="Sampling weights; none drops the preset's."
    )
    cluster: ColumnName | None = Field(None, description="Clusters; none drops the preset's.")
    stratum: ColumnName | None = Field(None, description="Strata; none drops the preset's.")
    by: ColumnName | None = Field(
        None,
        description="Estimate each group of this column too. DHS files take state or district.",
    )
    where: Text | None = Field(None, description="A filter, such as: bidx==1 and v025==2.")
    states: Annotated[list[Text], Many] = Field([], description="Keep these DHS states or regions.")
    districts: Annotated[list[Text], Many] = Field([], description="Keep these NFHS districts.")
    sampling: Annotated[Sampling, Folded] | None = Field(
        None, description="Keiding's design for an EISSG-like file; current_duration by default."
    )
    unit: Text = Field("months", description="The time unit of the columns.")
    covariates: Annotated[list[ColumnName], Many] = Field(
        [], description="Numeric or labelled columns, for the two parametric methods."
    )
    age_basis: Annotated[AgeBasis, Folded] | None = Field(
        None,
        description="Whole units lived, a difference of calendar months, or exact. By default "
        "completed for whole numbers, else exact.",
    )
    rounding: Annotated[Rounding, Folded] | None = Field(
        None,
        description="How durations were rounded. By default nearest for whole numbers, else none.",
    )
    methods: Annotated[list[Annotated[str, BeforeValidator(checked_method)]], Many] = Field(
        [], description="The methods to run. By default, all that suit the sample."
    )
    options: Annotated[dict[str, dict[str, Any]], BeforeValidator(checked_options)] = Field(
        {}, description="Options by method. A list of values gives a sensitivity analysis."
    )

    @field_validator("methods", "covariates")
    @classmethod
    def _once_each(cls, names: list[str]) -> list[str]:
        return list(dict.fromkeys(names))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if bool(self.file) == bool(self.synthetic):
            raise ValueError("give either 'file' or 'synthetic'")
        if self.outcome and self.has_own_columns:
            raise ValueError("give either an outcome or your own duration, age and event columns")
        if self.current_duration and (self.duration or self.event or self.age):
            raise ValueError("a current duration takes no duration, age or event column")
        if (self.duration or self.age) and not self.event:
            raise ValueError("name the column that says whether it has ended, with --event")
        if self.event and not (self.duration or self.age):
            raise ValueError("an event column needs --duration, or --age for current status")
        for method in self.options:
            if self.methods and method not in self.methods:
                raise ValueError(f"options are set for {method}, which is not among the methods")
        if self.covariates and self.methods and not any("parametric" in m for m in self.methods):
            raise ValueError("covariates need status_parametric or current_duration_parametric")
        return self

    @property
    def has_own_columns(self) -> bool:
        return bool(self.duration or self.event or self.age or self.current_duration)

    @property
    def files(self) -> list[str]:
        if isinstance(self.file, dict):
            return list(self.file.values())
        return [self.file] if isinstance(self.file, str) else self.file or []

    def with_files(self, files: list[str]) -> Self:
        """The same analysis with each file's path replaced."""
        if isinstance(self.file, dict):
            return self.model_copy(update={"file": dict(zip(self.file, files, strict=True))})
        return self.model_copy(update={"file": files[0] if len(files) == 1 else files or None})

    def without_folders(self) -> Self:
        return self.with_files([PureWindowsPath(file).name for file in self.files])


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

    @model_validator(mode="after")
    def _papers_name_analyses(self) -> Self:
        for paper, name in self.papers.chosen.items():
            if name not in self.analyses:
                hint = suggestion(name, self.analyses)
                raise ValueError(f"papers.{paper} names '{name}', which is no analysis.{hint}")
        return self
