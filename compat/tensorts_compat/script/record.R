# Records a script's calls to tensorTS, whose FUNCTIONS it wraps, as files in `folder`.
#
# Each call becomes one file, named by its time. Values are stored once each, under their checksum.

recorder <- new.env()
recorder$inside <- FALSE
recorder$count <- 0L

write_file <- function(value, name) saveRDS(value, file.path(folder, name), compress = FALSE)

store <- function(value) {
    for (known in recorder$recent) if (identical(known$value, value, FALSE, FALSE)) return(known$key)
    draft <- paste0("draft", Sys.getpid())
    write_file(value, draft)
    key <- unname(tools::md5sum(file.path(folder, draft)))
    file.rename(file.path(folder, draft), file.path(folder, key))
    # So that the array of a loop is not written and summed again and again.
    if (length(value) > 1e4) {
        recorder$recent <- utils::head(c(list(list(value = value, key = key)), recorder$recent), 6)
    }
    key
}

# A fit is stored field by field, since each holds the data again.
stored <- function(value) {
    fields <- names(value)
    if (!is.list(value) || is.data.frame(value) || is.null(fields) || !all(nzchar(fields)) ||
        anyDuplicated(fields) || !is.null(attr(value, "tensorts"))) {
        return(store(value))
    }
    list(fields = fields, keys = vapply(value, store, ""), class = class(value)[1])
}

random_state <- function() get0(".Random.seed", globalenv(), inherits = FALSE)

# The value of `code`, or NULL if it fails; the script sees no trace of it.
aside <- function(code) {
    state <- random_state()
    on.exit(assign(".Random.seed", state, globalenv()))
    utils::capture.output(value <- tryCatch(suppressWarnings(list(code)), error = function(e) NULL))
    value
}

now <- function() as.numeric(Sys.time())

# Runs `original` on the arguments in the wrapper's `frame`. They stay lazy, as they may draw random
# numbers or call tensorTS themselves; such calls are the user's, and their time is not counted.
recorded <- function(name, original, frame, given, calls) {
    values <- list()
    forcing <- failure <- NULL
    waited <- 0
    interleaved <- written <- FALSE
    if (is.null(random_state())) set.seed(NULL)
    before <- random_state()

    force_argument <- function(key) {
        state <- random_state()
        started <- now()
        forcing <<- key
        recorder$inside <- FALSE
        on.exit(recorder$inside <- TRUE)
        value <- get(key, frame)
        values[key] <<- list(value)
        forcing <<- NULL
        waited <<- waited + now() - started
        if (!identical(random_state(), state)) {
            if (identical(state, before)) before <<- random_state() else interleaved <<- TRUE
        }
        value
    }

    write_record <- function(result = NULL, error = NULL) {
        seconds <- now() - started - waited
        written <<- recorder$inside <- TRUE
        after <- random_state()
        drew <- !identical(after, before)
        for (key in setdiff(given, c(names(values), forcing))) {
            if (length(value <- aside(get(key, frame)))) values[key] <- value
        }
        # Python has R's default generator alone, and cannot follow draws between the function's own.
        repeated <- is.null(error) && drew && (interleaved || before[1] %% 10000L != 403L)
        if (repeated) {
            result <- aside({
                set.seed(1, "Mersenne-Twister", "Inversion")
                before <- random_state()
                do.call(original, values, quote = TRUE)
            })[[1]]
        }
        expressions <- lapply(given, function(key) {
            expr <- eval(call("substitute", as.name(key)), frame)
            if (is.language(expr)) paste(trimws(deparse(expr, nlines = 3)), collapse = " ")
        })
        names(expressions) <- given
        extras <- as.list(eval(quote(substitute(list(...))), frame))[-1]
        extras <- vapply(seq_along(extras), function(k) c(names(extras)[k], "")[1], "")
        if (length(extras) && !"..." %in% names(formals(original))) {
            unknown <- aside(eval(quote(list(...)), frame))[[1]]
            values[ifelse(nzchar(extras), extras, "...")[seq_along(unknown)]] <- unknown
            extras <- NULL
        }
        record <- c(
            if (recorder$main) locate(calls) else readRDS(file.path(folder, "position")),
            list(
                name = name, arguments = lapply(values, stored), expressions = expressions,
                ignored = extras, result = if (is.null(error)) stored(result),
                error = error, unreadable = forcing,
                state = if (drew) store(as.double(before)), repeated = repeated, seconds = seconds
            )
        )
        recorder$count <- recorder$count + 1L
        stamp <- sprintf("call-%.0f-%d-%09d", 1e6 * now(), Sys.getpid(), recorder$count)
        write_file(Filter(length, record), stamp)
    }

    lazy <- new.env(parent = frame)
    assign(name, original, lazy)
    for (key in given) eval(bquote(delayedAssign(.(key), force_argument(.(key)), environment(), lazy)))
    names(given) <- given
    call <- as.call(c(as.name(name), lapply(given, as.name), quote(...)))
    started <- now()
    recorder$inside <- TRUE
    on.exit({
        if (!written) write_record(error = c(failure, "the call was interrupted")[1])
        recorder$inside <- FALSE
    })
    outcome <- withCallingHandlers(
        withVisible(eval(call, lazy)),
        warning = function(w) failure <<- paste("the script caught a warning:", conditionMessage(w)),
        error = function(e) failure <<- conditionMessage(e)
    )
    write_record(outcome$value)
    if (outcome$visible) outcome$value else invisible(outcome$value)
}

dispatch <- function(name, original, frame, matched, calls) {
    given <- intersect(names(matched), setdiff(names(formals(original)), "..."))
    if (!recorder$inside) return(recorded(name, original, frame, given, calls))
    names(given) <- given
    eval(as.call(c(original, lapply(given, as.name), quote(...))), frame)
}

# It has the same arguments, and dots, so that a call with an unknown one is recorded too.
wrapped <- function(name, original) {
    force(name)
    parameters <- formals(original)
    if (!"..." %in% names(parameters)) parameters <- c(parameters, alist(... = ))
    body <- quote({
        .calls <- sys.calls()
        .matched <- match.call()
        dispatch(name, original, environment(), .matched, .calls)
    })
    as.function(c(parameters, body), environment())
}

# In the namespace, on the search path, and wherever a loaded package imports it.
replace_function <- function(package, name, replacement) {
    original <- get(name, asNamespace(package))
    imports <- lapply(setdiff(loadedNamespaces(), "base"), function(p) parent.env(asNamespace(p)))
    for (place in c(asNamespace(package), lapply(search(), as.environment), imports)) {
        if (identical(get0(name, place, inherits = FALSE), original)) {
            unlockBinding(name, place)
            assign(name, replacement, place)
            lockBinding(name, place)
        }
    }
}

watch_package <- function(...) {
    space <- asNamespace("tensorTS")
    for (name in intersect(FUNCTIONS, ls(space))) {
        replace_function("tensorTS", name, wrapped(name, get(name, space)))
    }
    if (exists("predict.tenAR", space, inherits = FALSE)) {
        registerS3method("predict", "tenAR", space$predict.tenAR, space)
    }
}

no_window <- function(...) grDevices::pdf(NULL)

close_screens <- function(...) {
    for (name in intersect(c("x11", "X11", "quartz", "windows"), ls(asNamespace("grDevices")))) {
        replace_function("grDevices", name, no_window)
    }
}

when_loaded <- function(package, action) {
    setHook(packageEvent(package, "onLoad"), action)
    if (isNamespaceLoaded(package)) action()
}

note_position <- function() write_file(locate(list()), "position")

start_recording <- function(path) {
    # The workers of a cluster read this profile too. Their calls count for the script's statement.
    recorder$main <- !file.exists(file.path(folder, "position"))
    options(device = no_window)
    when_loaded("grDevices", close_screens)
    when_loaded("tensorTS", watch_package)
    if (!recorder$main) return()
    options(keep.source = TRUE)
    read_script(path)
    note_position()
    addTaskCallback(function(expr, ...) {
        advance(expr)
        note_position()
        unlink(file.path(folder, "error"))
        TRUE
    })
}

note_error <- function(e) {
    span <- open_spans(sys.calls())[[1]]
    write_file(list(file = span$file$filename, line = span$lines[1], error = conditionMessage(e)), "error")
}

# The user's own profile, which ours has displaced.
read_profile <- function(path) {
    paths <- if (nzchar(path)) path else c(".Rprofile", "~/.Rprofile")
    for (path in utils::head(paths[file.exists(paths)], 1)) sys.source(path, globalenv())
}
