# Fails unless _pkgdown.yml lists every help topic and vignette, and names none that is gone.

# Some versions of pkgdown only warn of these.
options(warn = 2)
site <- pkgdown::as_pkgdown(".", list(destination = tempfile("site")))
pkgdown::init_site(site)
pkgdown::build_reference_index(site)
pkgdown::build_articles_index(site)
