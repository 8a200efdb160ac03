format: 1
title: Two of scikit-learn's mixtures against the default of robmix
experiments:
  - name: two clusters
    model: density
    generator: "two_clusters:draw"
    parameters: {n: 300}
    grid:
      outliers: [0, 15]
    replicates: {quick: 10, paper: 500}
    settings: {n_components: 2}
    methods:
      - name: GaussianMixture
        fit: "sklearn.mixture:GaussianMixture"
        settings: {n_init: 3, reg_covar: 1e-6}
      - name: BayesianGaussianMixture
        fit: "sklearn.mixture:BayesianGaussianMixture"
      - name: auto
