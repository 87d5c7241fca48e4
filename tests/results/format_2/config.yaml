seed: 1
replicates: 500
analyses:
  durations:
    file: ../bfeed.csv
    duration: duration
    event: delta
    by:
    - smoke
    where: duration <= 12
    unit: weeks
    covariates:
    - poverty
    methods:
    - kaplan_meier
    - cox
    options:
      kaplan_meier:
        ties:
        - standard
        - actuarial
