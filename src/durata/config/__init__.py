"""Arguments and YAML become one validated Config."""

from durata.config.loading import dump_config, load_config, single_analysis
from durata.config.model import Analysis
from durata.config.study import Config

__all__ = ["Analysis", "Config", "dump_config", "load_config", "single_analysis"]
