# Speaks version 1 of the pinvlab protocol for one R expression.
# Usage: Rscript r.R 'MASS::ginv(a)' MASS

say <- function(kind, text) {
  cat("\n@pinvlab ", kind, " ", gsub("\n", " ", text, fixed = TRUE), "\n", sep = "")
  flush(stdout())
}

decode <- function(words) {
  matrices <- list()
  while (length(words) > 0) {
    if (!words[1] %in% c("float64", "complex128")) stop("R has no single precision")
    is_complex <- words[1] == "complex128"
    shape <- as.integer(words[2:3])
    count <- prod(shape)
    digits <- words[3 + seq_len(count * (1 + is_complex))]
    bytes <- as.raw(strtoi(substring(rep(digits, each = 8), seq(1, 15, 2), seq(2, 16, 2)), 16L))
    values <- readBin(bytes, if (is_complex) "complex" else "double", count, endian = "big")
    matrices <- c(matrices, list(matrix(values, shape[1], shape[2], byrow = TRUE)))
    words <- words[-seq_len(3 + length(digits))]
  }
  matrices
}

encode <- function(x) {
  x <- as.matrix(x)
  values <- if (is.complex(x)) as.vector(t(x)) else as.double(t(x))
  bytes <- as.character(writeBin(values, raw(), endian = "big"))
  words <- paste0(bytes, rep_len(c(rep("", 7), " "), length(bytes)), collapse = "")
  paste(if (is.complex(x)) "complex128" else "float64", nrow(x), ncol(x), words)
}

respond <- function(words, routine) {
  inputs <- decode(words[-1])
  names(inputs) <- if (words[1] == "gls") c("x", "y", "cov") else c("a", "b")[seq_along(inputs)]
  start <- Sys.time()
  answer <- withCallingHandlers(eval(routine, inputs), warning = function(w) {
    say("warning", conditionMessage(w))
    invokeRestart("muffleWarning")
  })
  say("seconds", as.numeric(Sys.time() - start, units = "secs"))
  matrices <- if (is.list(answer)) answer else list(answer)
  say("ok", paste(vapply(matrices, encode, ""), collapse = " "))
}

arguments <- commandArgs(trailingOnly = TRUE)
package <- arguments[2]
if (!requireNamespace(package, quietly = TRUE)) {
  say("error", sprintf(
    "%s is not installed. Install it with: Rscript -e 'install.packages(\"%s\")'", package, package
  ))
  quit(status = 1)
}
routine <- str2lang(arguments[1])
say("ready", sprintf("1 %s %s, R %s", package, packageDescription(package)$Version, getRversion()))
requests <- file("stdin", "r")
while (length(line <- readLines(requests, n = 1)) > 0) {
  words <- strsplit(line, " ", fixed = TRUE)[[1]]
  tryCatch(respond(words, routine), error = function(e) say("error", conditionMessage(e)))
}
