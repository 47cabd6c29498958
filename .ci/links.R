# R's HTML help and the site show the README without the repository's other files, apart from
# the figures in man/. So any other relative link breaks in one of them.

page <- xml2::read_html(commonmark::markdown_html(readLines("README.md"), extensions = TRUE))
targets <- function(path) xml2::xml_text(xml2::xml_find_all(page, path))
broken <- c(
  grep("^(https?://|#)", targets("//a/@href"), value = TRUE, invert = TRUE),
  grep("^man/figures/", targets("//img/@src"), value = TRUE, invert = TRUE)
)
writeLines(sprintf("README.md links to %s, which only a git host can show", broken))
quit(status = as.integer(length(broken) > 0))
