# R's HTML help shows the README, but serves no file of the repository beside it but the news
# and the licence, and embeds only the figures in man/. Any other relative link breaks there.

page <- xml2::read_html(commonmark::markdown_html(readLines("README.md"), extensions = TRUE))
targets <- function(path) xml2::xml_text(xml2::xml_find_all(page, path))
broken <- c(
  grep("^(https?://|#|NEWS\\.md$|LICENSE$)", targets("//a/@href"), value = TRUE, invert = TRUE),
  grep("^man/figures/", targets("//img/@src"), value = TRUE, invert = TRUE)
)
writeLines(sprintf("README.md links to %s, which R's HTML help cannot show", broken))
quit(status = as.integer(length(broken) > 0))
