# Three of R's mixture packages as methods. Each function returns a named list of estimates.

lines_of <- function(beta) list(intercept = beta[1, ], coef = t(beta[-1, , drop = FALSE]))

fit_flexmix <- function(X, y, n_components) {
  model <- flexmix::stepFlexmix(y ~ X, data = list(y = y, X = X), k = n_components, nrep = 3,
                                verbose = FALSE)
  found <- flexmix::parameters(model, drop = FALSE)[[1]]
  last <- nrow(found)
  c(lines_of(found[-last, , drop = FALSE]), list(weights = model@prior, scale = found[last, ]))
}

fit_mixtools <- function(X, y, n_components) {
  capture.output(model <- mixtools::regmixEM(y, X, k = n_components))
  c(lines_of(model$beta), list(weights = model$lambda, scale = model$sigma))
}

fit_mclust <- function(X, n_components) {
  mclustBIC <- mclust::mclustBIC # Mclust looks for it in its caller
  found <- mclust::Mclust(X, G = n_components, verbose = FALSE)$parameters
  scatters <- aperm(found$variance$sigma, c(3, 1, 2)) # the component comes first
  list(weights = found$pro, locations = t(found$mean), scatters = scatters)
}
