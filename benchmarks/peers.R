# Times one of R's programs on the JSON from stdin, as measure.py times ours.
# Each function takes `given` and returns the call to time, which yields the optimum reached.

given <- jsonlite::fromJSON(file("stdin"))

posterior <- function(weights, means, scales, y) {
  joint <- sapply(seq_along(weights), function(k) weights[k] * dnorm(y, means[, k], scales[k]))
  joint / rowSums(joint)
}

peers <- list(
  flexmix = function(g) {
    rows <- data.frame(y = g$y, x = g$X)
    start <- posterior(g$weights, cbind(1, g$X) %*% rbind(g$intercept, t(g$coef)), g$scale, g$y)
    control <- list(iter.max = g$max_iter, tolerance = g$relative, minprior = 0)
    function() flexmix(y ~ ., data = rows, cluster = start, control = control)@logLik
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
    start <- posterior(g$weights, means, sqrt(drop(g$scatters)), x)
    control <- emControl(tol = g$relative, itmax = g$max_iter)
    function() {
      fit <- meV(x, start, control = control, warn = FALSE)
      if (g$relative == 0) stopifnot(abs(attr(fit, "info")[1]) == g$max_iter)
      fit$loglik
    }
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

suppressMessages(library(given$peer, character.only = TRUE))
set.seed(1)
call <- peers[[given$peer]](given)
invisible(capture.output({
  value <- call()
  rounds <- one_round(call)
  while (length(rounds) < given$rounds && sum(rounds) < given$enough_seconds) {
    rounds <- c(rounds, one_round(call))
  }
}))
name <- paste(given$peer, packageVersion(given$peer))
cat(jsonlite::toJSON(list(name, min(rounds), value), digits = NA, auto_unbox = TRUE))
