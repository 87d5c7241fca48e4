# Prints the seconds of processor time that a fit took, then its coefficients and standard errors.
suppressMessages({library(survival); library(survey)})
arguments <- commandArgs(trailingOnly = TRUE)
rows <- read.csv(arguments[2])
model <- Surv(duration, ended) ~ factor(education) + factor(wealth) + rural + age + size
if (arguments[1] == "svycoxph") {
  design <- svydesign(~cluster, strata = ~stratum, weights = ~weight, data = rows)
  spent <- system.time(fit <- svycoxph(model, design))
} else {
  spent <- system.time(fit <- coxph(model, rows))
}
cat(spent[["user.self"]] + spent[["sys.self"]], "\n")
cat(format(c(coef(fit), sqrt(diag(vcov(fit)))), digits = 15), "\n")
