# Times one of R's programs on the JSON from stdin, as measure.py times ours.
# Each function takes `given` and returns the call to time, which yields the optimum reached.

given <- jsonlite::fromJSON(file("stdin"))

# The start as posterior probabilities, from an n x K matrix of log densities.
posterior <- function(weights, densities, groups = seq_len(nrow(densities))) {
  joint <- t(weights * t(exp(rowsum(densities, groups))))
  (joint / rowSums(joint))[groups, ]
}

normal <- function(y, means, scales) {
  dnorm(y, means, rep(scales, each = length(y)), log = TRUE)
}

peers <- list(
  flexmix = function(g) {
    id <- if (length(g$groups)) g$groups + 1 else seq_along(g$y)
    rows <- data.frame(y = g$y, x = g$X, id = id)
    formula <- if (length(g$groups)) y ~ x.1 + x.2 | id else y ~ x.1 + x.2
    linear <- cbind(1, g$X) %*% rbind(g$intercept, t(g$coef))
    counts <- g$family == "poisson"
    densities <- if (counts) dpois(g$y, exp(linear), log = TRUE) else normal(g$y, linear, g$scale)
    start <- posterior(g$weights, densities, id)
    model <- FLXMRglm(family = g$family)
    control <- list(iter.max = g$max_iter, tolerance = g$relative, minprior = 0)
    function() flexmix(formula, rows, cluster = start, model = model, control = control)@logLik
  },
  mixtools = function(g) {
    beta <- rbind(g$intercept, t(g$coef))
    function() {
      regmixEM(g$y, g$X, g$weights, beta, g$scale, epsilon = g$absolute, maxit = g$max_iter)$loglik
    }
  },
  mclust = function(g) {
    x <- drop(g$X)
    means <- matrix(drop(g$locations), length(x), length(g$weights), byrow = TRUE)
    start <- posterior(g$weights, normal(x, means, sqrt(drop(g$scatters))))
    control <- emControl(tol = g$relative, itmax = g$max_iter)
    function() {
      fit <- meV(x, start, control = control, warn = FALSE)
      if (g$relative == 0) stopifnot(abs(attr(fit, "info")[1]) == g$max_iter)
      fit$loglik
    }
  },
  Mclust = function(g) {
    function() apply(g$samples, 1, function(rows) Mclust(rows, verbose = FALSE)$G)
  },
  robustbase = function(g) {
    function() apply(g$samples, 1, function(columns) covMcd(t(columns))$crit)
  }
)

clock <- function() sum(proc.time()[c("user.self", "sys.self")])

one_round <- function(call) {
  start <- clock()
  calls <- 0
  while ((elapsed <- clock() - start) < given$round_seconds) {
    call()
    calls <- calls + 1
  }
  elapsed / calls
}

package <- tolower(given$peer)
suppressMessages(library(package, character.only = TRUE))
set.seed(1)
call <- peers[[given$peer]](given)
invisible(capture.output({
  first <- system.time(value <- call())[["user.self"]]
  rounds <- if (first > given$enough_seconds) first else one_round(call)
  while (length(rounds) < given$rounds && sum(rounds) < given$enough_seconds) {
    rounds <- c(rounds, one_round(call))
  }
}))
name <- paste(given$peer, packageVersion(package))
cat(jsonlite::toJSON(list(name, min(rounds), value), digits = NA, auto_unbox = TRUE))
