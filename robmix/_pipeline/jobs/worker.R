# Serves the fits of one batch: Rscript worker.R REQUESTS REPLIES FILE FUNCTION.
# rsession.py describes the messages. No package is needed, and a fit may print what it likes.
local({
  arguments <- commandArgs(trailingOnly = TRUE)
  requests <- file(arguments[1], "rb", raw = TRUE)
  replies <- file(arguments[2], "wb", raw = TRUE)

  integers <- function(n = 1) readBin(requests, "integer", n, size = 4)
  receive <- function() {
    kind <- integers()
    if (!length(kind)) quit(save = "no")
    n <- integers()
    if (kind == 0) return(NULL)
    if (kind == 1) return(`Encoding<-`(rawToChar(readBin(requests, "raw", n)), "UTF-8"))
    if (kind == 2) return(lapply(seq_len(n), function(i) receive()))
    if (kind == 3) {
      labels <- unlist(receive())
      return(stats::setNames(receive(), labels))
    }
    if (kind == 4) return(unlist(receive()))
    shape <- integers(n)
    values <- readBin(requests, "double", prod(shape))
    values[is.nan(values)] <- NA
    if (kind == 6) values <- values != 0
    if (n > 1) array(values, shape) else values
  }

  header <- function(...) writeBin(as.integer(c(...)), replies, size = 4)
  send <- function(x) {
    if (is.null(x)) {
      header(0, 0)
    } else if (is.numeric(x) || is.logical(x)) {
      shape <- if (!is.null(dim(x))) dim(x) else if (length(x) != 1) length(x)
      header(5, length(shape), shape)
      writeBin(as.double(x), replies)
    } else if (is.factor(x)) {
      send(as.integer(x))
    } else if (is.character(x) && length(x) == 1) {
      bytes <- charToRaw(enc2utf8(x))
      header(1, length(bytes))
      writeBin(bytes, replies)
    } else if (is.list(x) && !is.null(names(x))) {
      header(3, 0)
      send(as.list(unname(names(x))))
      send(unname(as.list(unclass(x))))
    } else if (is.list(x) || is.character(x)) {
      header(2, length(x))
      for (item in x) send(item)
    } else {
      header(7, 0)
    }
  }

  # As source(chdir = TRUE), which stops in silence at a character that the locale lacks.
  load_script <- function(path) {
    bytes <- readBin(path, "raw", file.size(path))
    wide <- paste(bytes[1:2], collapse = "") %in% c("fffe", "feff")
    text <- iconv(list(bytes), if (wide) "UTF-16" else "UTF-8", "UTF-8")
    if (is.na(text)) text <- iconv(list(bytes), "latin1", "UTF-8")
    lines <- strsplit(sub("^\ufeff", "", text), "\r\n|\r|\n")[[1]]
    home <- setwd(dirname(path))
    on.exit(setwd(home))
    eval(parse(text = lines, encoding = "UTF-8"), globalenv())
  }

  # The value of `code`, or its error, with its warnings and its CPU time.
  reply <- function(code) {
    warned <- list()
    note <- function(w) {
      warned[[length(warned) + 1]] <<- conditionMessage(w)
      tryInvokeRestart("muffleWarning")
    }
    began <- proc.time()
    outcome <- tryCatch(
      list(value = withCallingHandlers(code, warning = note)),
      error = function(e) list(error = paste(conditionMessage(e), collapse = " "))
    )
    seconds <- sum((proc.time() - began)[-3], na.rm = TRUE)
    send(c(outcome, list(warnings = warned, seconds = seconds)))
    flush(replies)
  }

  reply({
    load_script(arguments[3])
    fit <- get(arguments[4], envir = globalenv(), mode = "function")
    packages <- lapply(stats::setNames(nm = sort(loadedNamespaces())), getNamespaceVersion)
    list(parameters = as.list(names(formals(fit))), versions = lapply(packages, unname))
  })
  repeat {
    set.seed(receive())
    arrays <- receive()
    settings <- receive()
    reply(do.call(fit, c(arrays, settings)))
  }
})
