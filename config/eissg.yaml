# yaml-language-server: $schema=schema.json
# Keiding et al. (2002) on the real EISSG data, which are not public. docs/surveys.md gives the
# columns that the file needs.
title: Time to pregnancy, EISSG
analyses:
  current:
    title: Time to pregnancy from current durations
    file: ../data/raw/eissg.csv
    outcome: time_to_pregnancy
    by: smoker
  prospective:
    title: Time to pregnancy or giving up, historically prospective
    file: ../data/raw/eissg.csv
    outcome: time_to_pregnancy
    sampling: prospective
    by: smoker
    methods: [kaplan_meier, pareto]
papers:
  keiding: current
