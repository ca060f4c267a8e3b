"""The works that a methods paragraph may cite."""

import re

_JASA = "Journal of the American Statistical Association"
_WORKS = {
    "Asparouhov and Muthén 2010": "Asparouhov, T. and Muthén, B. (2010). Simple second order chi-square correction. "
    "Mplus technical appendix.",
    "Browne 1984": "Browne, M. W. (1984). Asymptotically distribution-free methods for the analysis of covariance "
    "structures. British Journal of Mathematical and Statistical Psychology, 37, 62–83.",
    "Cai and Monroe 2014": "Cai, L. and Monroe, S. (2014). A new statistic for evaluating item response theory models "
    "for ordinal data. CRESST Report 839. University of California, Los Angeles.",
    "Dale 1986": "Dale, J. R. (1986). Global cross-ratio models for bivariate, discrete, ordered responses. "
    "Biometrics, 42, 909–917.",
    "Dunnett 1955": "Dunnett, C. W. (1955). A multiple comparison procedure for comparing several treatments with a "
    f"control. {_JASA}, 50, 1096–1121.",
    "Dunnett and Tamhane 1991": "Dunnett, C. W. and Tamhane, A. C. (1991). Step-down multiple tests for comparing "
    "treatments with a control in unbalanced one-way layouts. Statistics in Medicine, 10, 939–947.",
    "Genz 1992": "Genz, A. (1992). Numerical computation of multivariate normal probabilities. Journal of "
    "Computational and Graphical Statistics, 1, 141–149.",
    "Green and Yang 2009": "Green, S. B. and Yang, Y. (2009). Reliability of summed item scores using structural "
    "equation modeling: an alternative to coefficient alpha. Psychometrika, 74, 155–167.",
    "Grizzle, Starmer and Koch 1969": "Grizzle, J. E., Starmer, C. F. and Koch, G. G. (1969). Analysis of categorical "
    "data by linear models. Biometrics, 25, 489–504.",
    "Hochberg 1988": "Hochberg, Y. (1988). A sharper Bonferroni procedure for multiple tests of significance. "
    "Biometrika, 75, 800–802.",
    "Katsikatsou and Moustaki 2016": "Katsikatsou, M. and Moustaki, I. (2016). Pairwise likelihood ratio tests and "
    "model selection criteria for structural equation models with ordinal variables. Psychometrika, 81, 1046–1068.",
    "Liang and Zeger 1986": "Liang, K.-Y. and Zeger, S. L. (1986). Longitudinal data analysis using generalized "
    "linear models. Biometrika, 73, 13–22.",
    "Lu 2011": "Lu, T. (2011). The comparison of treatments with ordinal responses. PhD thesis, The Chinese "
    "University of Hong Kong.",
    "Maydeu-Olivares and Joe 2005": "Maydeu-Olivares, A. and Joe, H. (2005). Limited- and full-information "
    f"estimation and goodness-of-fit testing in 2^n contingency tables: a unified framework. {_JASA}, 100, 1009–1020.",
    "Molenberghs and Lesaffre 1994": "Molenberghs, G. and Lesaffre, E. (1994). Marginal modeling of correlated "
    f"ordinal data using a multivariate Plackett distribution. {_JASA}, 89, 633–644.",
    "Muthén 1984": "Muthén, B. (1984). A general structural equation model with dichotomous, ordered categorical, and "
    "continuous latent variable indicators. Psychometrika, 49, 115–132.",
    "Rao and Scott 1984": "Rao, J. N. K. and Scott, A. J. (1984). On chi-squared tests for multiway contingency "
    "tables with cell proportions estimated from survey data. Annals of Statistics, 12, 46–60.",
    "Satorra 2000": "Satorra, A. (2000). Scaled and adjusted restricted tests in multi-sample analysis of moment "
    "structures. In Heijmans, R. D. H., Pollock, D. S. G. and Satorra, A. (eds), Innovations in multivariate "
    "statistical analysis, 233–247. Kluwer.",
    "Savalei 2021": "Savalei, V. (2021). Improving fit indices in structural equation modeling with categorical data. "
    "Multivariate Behavioral Research, 56, 390–407.",
    "Self and Liang 1987": "Self, S. G. and Liang, K.-Y. (1987). Asymptotic properties of maximum likelihood "
    f"estimators and likelihood ratio tests under nonstandard conditions. {_JASA}, 82, 605–610.",
    "Whitehead 1993": "Whitehead, J. (1993). Sample size calculations for ordered categorical data. Statistics in "
    "Medicine, 12, 2257–2271.",
    "Wu and Estabrook 2016": "Wu, H. and Estabrook, R. (2016). Identification of confirmatory factor analysis models "
    "of different levels of invariance for ordered categorical outcomes. Psychometrika, 81, 1014–1045.",
    "Yuan and Bentler 2000": "Yuan, K.-H. and Bentler, P. M. (2000). Three likelihood-based methods for mean and "
    "covariance structure analysis with nonnormal missing data. Sociological Methodology, 30, 165–200.",
}


def cited_in(text: str) -> list[str]:
    """A citation stands in brackets, as `(Browne 1984)` or `(Dale 1986; Lu 2011)`."""
    return [work for key, work in _WORKS.items() if re.search(rf"(\(|; ){re.escape(key)}[;)]", text)]
