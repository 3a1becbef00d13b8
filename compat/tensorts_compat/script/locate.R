# Where a call stands in the user's files, and the variable that takes its value.

script <- new.env()

# What R will run of a file: all of it, or what precedes its first syntax error.
read_script <- function(path) {
    lines <- readLines(path, warn = FALSE)
    script$path <- path
    script$position <- 1L
    for (n in length(lines):0) {
        file <- srcfilecopy(path, lines)
        parsed <- tryCatch(
            parse(text = lines[seq_len(n)], srcfile = file, keep.source = TRUE),
            error = identity
        )
        if (!inherits(parsed, "error")) break
        if (is.null(script$broken)) {
            found <- regmatches(parsed$message, regexec(":([0-9]+):[0-9]+:", parsed$message))[[1]]
            script$broken <- min(as.integer(found[2]), n, na.rm = TRUE)
        }
    }
    script$file <- file
    script$spans <- lapply(attr(parsed, "srcref"), function(ref) ref[c(1, 3)])
    script$texts <- vapply(parsed, spelling, "")
}

spelling <- function(expr) paste(deparse(expr, control = NULL), collapse = "\n")

# R has finished a statement. It is the expected one, unless the script went on after an error.
advance <- function(expr) {
    found <- which(script$texts == spelling(expr) & seq_along(script$texts) >= script$position)
    if (length(found)) script$position <- found[1] + 1L
}

top_level <- function() {
    if (script$position > length(script$spans)) {
        return(list(file = script$file, lines = rep(c(script$broken, NA)[1], 2)))
    }
    list(file = script$file, lines = script$spans[[script$position]])
}

# The file and lines of a source reference; NULL if it is not in a file of the user's.
span_of <- function(ref) {
    file <- attr(ref, "srcfile")
    if (is.null(file)) return(NULL)
    if (nzchar(file$filename)) {
        return(if (isTRUE(file$isFile)) list(file = file, lines = ref[c(1, 3)]))
    }
    # R reads the script itself statement by statement, and counts the lines of each from 1.
    if (is.null(file$offset)) {
        text <- tryCatch(spelling(parse(text = file$lines, keep.source = FALSE)[[1]]), error = toString)
        found <- which(script$texts == text & seq_along(script$texts) <= script$position)
        file$offset <- if (length(found)) script$spans[[max(found)]][1] - 1L else NA
    }
    if (!is.na(file$offset)) list(file = script$file, lines = ref[c(1, 3)] + file$offset)
}

# Innermost first, the statements that are being run.
open_spans <- function(calls) {
    spans <- lapply(rev(calls), function(call) span_of(attr(call, "srcref")))
    c(Filter(Negate(is.null), spans), list(top_level()))
}

called_name <- function(call) {
    head <- call[[1]]
    if (is.call(head) && deparse(head[[1]])[1] %in% c("::", ":::")) head <- head[[3]]
    if (is.name(head)) as.character(head) else ""
}

# Calls that hand on the value of the call that they enclose.
TRANSPARENT <- c("(", "try", "tryCatch", "invisible", "print", "suppressWarnings", "suppressMessages")

assigned_name <- function(tokens, id) {
    repeat {
        id <- tokens$parent[tokens$id == id]
        if (!length(id) || id <= 0) return(NULL)
        outer <- parse(text = utils::getParseText(tokens, id), keep.source = FALSE)[[1]]
        if (!is.call(outer)) return(NULL)
        if (called_name(outer) %in% c("<-", "=", "<<-")) {
            return(if (!is.call(outer[[2]])) as.character(outer[[2]]))
        }
        if (!called_name(outer) %in% TRANSPARENT) return(NULL)
    }
}

# Each place in a file where the function of this name is called.
sites_of <- function(file, name) {
    if (is.null(file$sites)) {
        file$sites <- new.env()
        file$tokens <- utils::getParseData(file)
    }
    tokens <- file$tokens
    if (is.null(file$sites[[name]])) {
        rows <- which(tokens$token == "SYMBOL_FUNCTION_CALL" & tokens$text == name)
        file$sites[[name]] <- lapply(rows, function(row) {
            id <- tokens$parent[tokens$id == tokens$parent[row]]
            call <- parse(text = utils::getParseText(tokens, id), keep.source = FALSE)[[1]]
            list(line = tokens$line1[row], text = spelling(call), target = assigned_name(tokens, id))
        })
    }
    file$sites[[name]]
}

# The innermost of `calls` that the user wrote; failing that, the innermost statement.
locate <- function(calls) {
    for (k in rev(seq_along(calls))) {
        if (!nzchar(name <- called_name(calls[[k]]))) next
        for (span in open_spans(calls[seq_len(k)])) {
            for (site in tryCatch(sites_of(span$file, name), error = function(e) NULL)) {
                inside <- isTRUE(site$line >= span$lines[1] && site$line <= span$lines[2])
                if (!inside || site$text != spelling(calls[[k]])) next
                direct <- k == length(calls) || k == length(calls) - 1 && name %in% c("predict", "do.call")
                return(list(file = span$file$filename, line = site$line, target = if (direct) site$target))
            }
        }
    }
    span <- open_spans(calls)[[1]]
    list(file = span$file$filename, line = span$lines[1])
}
