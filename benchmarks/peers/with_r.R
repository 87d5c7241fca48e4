# R's side of each case. A package is loaded on first use, which the fastest of several runs leaves out.

arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[2])
at <- c(6, 12, 18, 24)
library(survival)

data$lower <- ifelse(data$ended == 1, NA, data$age + 0.5)
data$upper <- ifelse(data$ended == 1, data$age + 0.5, NA)
whole_design <- function() {
  survey::svydesign(~cluster, strata = ~stratum, weights = ~weight, data = data)
}
product_limit <- function() survfit(Surv(duration, ended) ~ 1, data)

# The share of the run's time that counts.
counted <- 1

posterior <- function() {
  model <- "model {
    for (i in 1:length(age)) { ended[i] ~ dbern(1 - exp(-beta * pow(age[i], alpha))) }
    alpha ~ dgamma(0.001, 0.001)
    beta ~ dgamma(0.001, 0.001)
  }"
  start <- list(alpha = 1, beta = 0.05, .RNG.name = "base::Mersenne-Twister", .RNG.seed = 1)
  known <- list(age = data$age + 0.5, ended = data$ended)
  chain <- rjags::jags.model(textConnection(model), known, start, n.adapt = 500, quiet = TRUE)
  draws <- rjags::coda.samples(chain, c("alpha", "beta"), 40000, progress.bar = "none")
  counted <<- 1000 / min(coda::effectiveSize(draws))
  colMeans(as.matrix(draws))
}

estimate <- switch(arguments[1],
  kaplan_meier = function() summary(product_limit(), at)$surv,
  nelson_aalen = function() summary(product_limit(), at)$cumhaz,
  log_rank = function() survdiff(Surv(duration, ended) ~ group, data)$chisq,
  clustered = function() {
    fit <- survfit(Surv(duration, ended) ~ 1, data, weights = weight, cluster = cluster)
    summary(fit, at)$std.err
  },
  svykm = function() {
    fit <- survey::svykm(Surv(duration, ended) ~ 1, whole_design(), se = TRUE)
    row <- findInterval(at, fit$time)
    fit$surv[row] * sqrt(fit$varlog[row])
  },
  density = function() {
    fit <- product_limit()
    sapply(at, function(time) sum(-diff(c(1, fit$surv)) * dnorm(time, fit$time, 2)))
  },
  heaping_lag = function() {
    reports <- subset(whole_design(), ended == 1)
    fit <- survey::svyglm(duration > 0 & duration %% 6 == 0 ~ age, reports, family = quasibinomial)
    coef(summary(fit))["age", "t value"]^2
  },
  grenander = function() {
    fit <- fdrtool::grenander(ecdf(data$so_far))
    fit$f.knots[findInterval(at, fit$x.knots)]
  },
  isotonic_band = ,
  isotonic = function() {
    totals <- rowsum(cbind(1 - data$ended, 1), data$age)
    ages <- as.numeric(rownames(totals))
    fdrtool::monoreg(ages, totals[, 1] / totals[, 2], totals[, 2], "antitonic")$yf[at + 1]
  },
  weibull = function() {
    fit <- survreg(Surv(lower, upper, type = "interval2") ~ 1, data)
    exp(coef(fit)) * log(2)^fit$scale
  },
  time_ratio = function() {
    fit <- survey::svysurvreg(Surv(lower, upper, type = "interval2") ~ group, whole_design())
    exp(coef(fit)[2]) * c(1, sqrt(vcov(fit)[2, 2]))
  },
  posterior = posterior
)

seconds <- c()
while (length(seconds) < 7 && sum(seconds) < 10) {
  start <- Sys.time()
  values <- estimate()
  seconds <- c(seconds, as.numeric(Sys.time() - start, units = "secs"))
}
cat(min(seconds) * counted, "\n", sprintf("%.17g", values), "\n")
