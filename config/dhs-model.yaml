# yaml-language-server: $schema=schema.json
# The DHS Program's practice data. They have the variables of a real survey but describe no country.
title: DHS model data
analyses:
  amenorrhoea:
    file: ../data/raw/ZZKR62FL.DTA
    outcome: amenorrhoea
    by: v025
  abstinence:
    file: ../data/raw/ZZKR62FL.DTA
    outcome: abstinence
    by: v025
  insusceptibility:
    file: ../data/raw/ZZKR62FL.DTA
    outcome: insusceptibility
    by: v025
  breastfeeding:
    file: ../data/raw/ZZKR62FL.DTA
    outcome: breastfeeding
    by: v025
