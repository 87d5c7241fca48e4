# yaml-language-server: $schema=schema.json
# The poster of Yadav, Kumar and Kumar on the real NFHS-5, and its model for the whole state. The
# file is free after registration with the DHS Program.
title: Postpartum amenorrhoea in Uttar Pradesh, NFHS-5
analyses:
  budaun:
    title: Amenorrhoea in Budaun
    file: ../data/raw/IAKR7EFL.DTA
    outcome: amenorrhoea
    districts: [Budaun]
    where: bidx==1
    methods: [dhs_median, status_npmle, status_parametric, bayes_weibull]
  districts:
    title: Amenorrhoea in the districts of Uttar Pradesh
    file: ../data/raw/IAKR7EFL.DTA
    outcome: amenorrhoea
    states: [Uttar Pradesh]
    by: district
    methods: [dhs_median, bayes_weibull_pooled]
papers:
  poster: budaun
