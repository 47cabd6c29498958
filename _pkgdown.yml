# Rscript tools/site.R builds the site. docs/ holds the benchmarks' pages, so it goes elsewhere.
destination: _site

template:
  bootstrap: 5
  math-rendering: mathjax

reference:
  - title: Fit
    desc: Estimate a covariance matrix from a table in memory.
    contents:
      - clipcov
      - clipcov_control
      - clipcov_support
  - title: Read a fit
    desc: See the estimate, and the rows that it set aside.
    contents:
      - print.clipcov
      - plot.clipcov
      - outliers
      - variance_checks
      - as.matrix.clipcov
  - title: Correlations, means and intervals
    desc: Say how precise a result is, by an approximate interval or a certified one.
    contents:
      - correlations
      - print.clipcov_correlations
      - means
      - derive
      - print.clipcov_estimates
      - confint.clipcov
      - vcov.clipcov
      - certificate
  - title: Components and models
    desc: Principal components, regression and structural equations from a fit.
    contents:
      - prcomp.clipcov
      - screeplot.clipcov_pca
      - clipcov_lm
      - ends_with(".clipcov_lm")
      - clipcov_lavaan
  - title: Watch new rows
    desc: Judge rows that the fit has not seen, and raise alarms.
    contents:
      - matches("monitor")
      - predict.clipcov
  - title: Large data and streams
    desc: Fit rows that come in chunks, from several machines or as they arrive.
    contents:
      - clipcov_chunked
      - clipcov_stream
  - title: Use with other packages
    contents:
      - clipcov_tidiers
      - clipcov_rrcov
  - title: Reproduce the paper
    desc: He and Yan's algorithm, simulation model and error measures.
    contents:
      - clipcov_plain
      - simulate_rows
      - covariance_error

articles:
  - title: Guides
    navbar: ~
    contents:
      - clipcov
      - reporting
      - monitoring
      - large-data
      - lab
  - title: How it works
    navbar: How it works
    contents:
      - estimator
      - methods
