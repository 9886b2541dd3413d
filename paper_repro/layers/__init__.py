"""Single layer potentials, S[γ](x) = 1/2π ∫ log|x − y| γ(y) dl(y), far from curves and near."""
