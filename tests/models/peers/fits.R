# R's fits to simulated_sites.csv. From this folder: Rscript fits.R > fits.json
suppressMessages({library(car); library(metafor); library(nlme); library(splines)})
sites <- read.csv("simulated_sites.csv", stringsAsFactors = TRUE)
males <- sites[sites$sex == "male", ]
places <- data.frame(latitude = c(47, 45, 43), depth = c(150, 120, 80),
                     temperature = c(2, 5, 8), salinity = c(32, 31, 30))
exact <- glm.control(epsilon = 1e-15, maxit = 200)

linear <- function(formula, weights = rep(1, nrow(males))) {
  fit <- lm(as.formula(formula), males, weights = weights)
  limits <- predict(fit, places, interval = "prediction", weights = mean(weights))
  tests <- head(Anova(fit, type = 3), -1)
  list(estimate = coef(fit), se = sqrt(diag(vcov(fit))), f = tests$F, p_value = tests$Pr,
       k = limits[, 1], lower = limits[, 2], upper = limits[, 3])
}

general <- function(family, link) {
  fit <- glm(k ~ temperature + depth, get(family)(link), males, control = exact)
  table <- coef(summary(fit))
  list(estimate = table[, 1], se = table[, 2], p_value = table[, 4],
       k = predict(fit, places, type = "response"))
}
pairs <- expand.grid(family = c("gaussian", "Gamma", "inverse.gaussian"),
                     link = c("identity", "log", "inverse", "sqrt"), stringsAsFactors = FALSE)

mixed <- function(formula, ...) {
  lme(formula, sites, ~ 1 | site, weights = varFixed(~ I(1 / n)), ...,
      control = lmeControl(tolerance = 1e-10, msTol = 1e-12, niterEM = 200))
}
by_n <- mixed(log(k) ~ sex + temperature)
crossed <- mixed(log(k) ~ sex * temperature, contrasts = list(sex = "contr.sum"))

known <- function(k_se, random) {
  fit <- rma.mv(log(k), (k_se / k)^2, mods = ~ sex + temperature, random = random,
                data = replace(sites, "k_se", k_se), test = "t")
  limits <- predict(fit, cbind(1, places$temperature))
  list(estimate = coef(fit), se = fit$se, variances = I(fit$sigma2),
       k = exp(limits$pred), log_sd = (limits$pi.ub - limits$pred) / qt(0.975, limits$ddf))
}

# The knots of a natural spline lie at even quantiles of the distinct values.
middle <- quantile(unique(males$temperature), c(1, 2) / 3)
curve <- function(formula) predict(lm(formula, males), places)
classes <- lm(k ~ factor(substrate) * temperature, males,
              contrasts = list(`factor(substrate)` = "contr.sum"))

cat(jsonlite::toJSON(digits = I(9), auto_unbox = TRUE, list(
  versions = sapply(c("base", "car", "metafor", "nlme"), packageDescription,
                    fields = "Version", simplify = FALSE),
  places = as.list(places),
  linear = list(
    full = linear("k ~ latitude + depth + temperature + salinity"),
    environment = linear("k ~ depth + temperature + salinity"),
    latitude = linear("k ~ latitude", males$n),
    latitude_inverse_variance = linear("k ~ latitude", males$k_se^-2),
    `k ~ log(depth) + temperature + I(temperature^2)` =
      linear("k ~ log(depth) + temperature + I(temperature^2)")),
  general = setNames(Map(general, pairs$family, pairs$link), paste(pairs$family, pairs$link)),
  classes = Anova(classes, type = 3)$F[2:4],
  curves = list(`k ~ bs(temperature, df=5)` = curve(k ~ bs(temperature, df = 5)),
                `k ~ cr(temperature, df=4)` = curve(k ~ ns(temperature, knots = middle))),
  vif = list(full = car::vif(lm(k ~ latitude + depth + temperature + salinity, males)),
             environment = car::vif(lm(k ~ depth + temperature + salinity, males))),
  correlation = with(sites[!duplicated(sites$site), ], cor.test(latitude, depth))[
    c("estimate", "p.value")],
  by_n = list(estimate = fixef(by_n), se = sqrt(diag(vcov(by_n))),
              p_value = coef(summary(by_n))[-1, 5],
              variances = c(getVarCov(by_n)[1], sigma(by_n)^2)),
  crossed = anova(crossed, type = "marginal")$F[-1],
  known = known(sites$k_se, ~ 1 | site),
  understated = known(sites$k_se / 2, ~ 1 | site / sex)
), pretty = TRUE), "\n", sep = "")
