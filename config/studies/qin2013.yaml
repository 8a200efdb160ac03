format: 1
title: "Qin and Priebe (2013): mixtures by maximum Lq-likelihood"

anchors:
  gross-error: &gross-error  # equation 18
    model: density
    generator: qin2013.gross_errors
    parameters: {n: 200, weights: [0.4, 0.6], means: [1, 5], variances: [2, 2], error_mean: 3}
  eps: &eps [0, 0.0025, 0.005, 0.01, 0.015, 0.02, 0.03, 0.04, 0.06, 0.08, 0.1]
  with-kl: &with-kl qin2013.fit_gaussians
  lq: &lq {name: lq, q: 0.95}
  ordinary: &ordinary {name: lq, q: 1}
  given-errors: &given-errors {least_error_weight: 1.0e-12}
  methods:
    - &mle {name: MLE, fit: *with-kl, start: truth, settings: {method: *ordinary}}
    - &mlqe {name: MLqE, fit: *with-kl, start: truth, settings: {method: *lq}}
    - &mle-indirect
      name: MLE, indirect
      fit: *with-kl
      start: truth
      settings: &ordinary-indirect {method: {<<: *ordinary, approach: indirect}, <<: *given-errors}
      cells: {error_variance: [40]}
    - &mlqe-indirect
      <<: *mle-indirect
      name: MLqE, indirect
      settings: &lq-indirect {method: {<<: *lq, approach: indirect}, <<: *given-errors}
  both: &both
    MLE: {method: *ordinary}
    MLqE: {method: *lq}
  loose: &loose {tol: 1.0e-4, accelerate: false}

experiments:
  - name: kl  # Figures 2 to 7
    <<: *gross-error
    grid: {error_variance: [10, 20, 30, 40], eps: *eps}
    common_draws: [error_variance, eps]
    replicates: {quick: 100, paper: 10000}
    batch: 2500
    methods: [*mle, *mlqe, *mle-indirect, *mlqe-indirect]

  - name: variants  # what the paper leaves open, varied
    <<: *gross-error
    grid:
      design:
        as printed: {}
        fixed number of errors: {fixed_count: true}
        2 as a standard deviation: {variances: [4, 4]}
      error_variance: [20, 40]
      eps: *eps
    common_draws: [design, error_variance, eps]
    replicates: {quick: 10, paper: 2000}
    batch: 1000
    methods:
      - {<<: *mle, name: designs, grid: {estimator: *both}}
      - <<: *mle
        name: direct
        cells: {design: [as printed]}
        grid:
          estimator: *both
          variant:
            start at the EM fit: {via_mle: true}
            start from the data: {from_halves: true}
            no acceleration: {accelerate: false}
            stop at 1e-4: *loose
            variance ratio at most 100: {eigenvalue_ratio: 100}
      - <<: *mle-indirect
        name: indirect
        cells: {design: [as printed], error_variance: [40]}
        grid:
          estimator: {MLE: *ordinary-indirect, MLqE: *lq-indirect}
          variant:
            start at the EM fit: {via_mle: true}
            stop at 1e-5: {<<: *loose, tol: 1.0e-5}
            stop at 1e-4: *loose
            stop at 1e-3: {<<: *loose, tol: 1.0e-3}
            variance ratio at most 100: {eigenvalue_ratio: 100}

  - name: efficiency  # Figure 8
    <<: *gross-error
    grid:
      error_variance: [20]
      eps: [0, 0.01, 0.02, 0.03, 0.04, 0.06, 0.08, 0.1]
      n: [70, 85, 100, 120, 150, 200]
    common_draws: [eps, n]
    replicates: {quick: 100, paper: 3000}
    batch: 3000
    methods: [*mle, {<<: *mlqe, cells: {n: [100]}}]

  - name: gamma  # Figures 9 and 10
    model: density
    generator: qin2013.gamma_with_chi_square
    parameters: {n: 20, shape: 2, eps: 0.2, df: 5}
    grid:
      scenario: {1: {rate: 5}, 2: {rate: 0.5}}
    replicates: {quick: 500, paper: 50000}
    batch: 25000
    methods:
      - name: MLqE
        fit: qin2013.fit_gamma
        start: truth
        settings: {family: gamma, method: lq, via_mle: true}
        grid: {method.q: [0.7, 0.75, 0.8, 0.85, 0.875, 0.9, 0.925, 0.95, 1]}

  - name: rates  # section 5.3
    <<: *gross-error
    grid: {error_variance: [40], eps: [0, 0.1], n: [100, 200]}
    replicates: {quick: 10, paper: 1000}
    batch: 500
    methods:
      - name: EM
        fit: qin2013.fit_with_rate
        start: truth
        settings: {max_iter: 20000}
        grid:
          algorithm:
            EM: {method: mle}
            EM-Lq: {method: {name: lq, q: 0.8, m_step: iterated}}
            simplified EM-Lq: {method: {name: lq, q: 0.8, m_step: one-step}}

  - name: faithful  # Figure 11
    model: density
    data: {file: data/faithful.csv, columns: [eruptions]}
    generator: qin2013.lagged_pairs
    settings: {n_components: 3, init: robust}
    measures:
      - function: qin2013.location_intervals
        settings: {level: 0.95, resamples: 500}
    methods:
      - {name: MLE, settings: {method: mle}}
      - {name: MLqE, settings: {method: {name: lq, q: 0.8}}}

  - name: choice  # Figure 12
    <<: *gross-error
    grid: {error_variance: [40], eps: [0.1]}
    replicates: {quick: 3, paper: 100}
    batch: 25
    methods:
      - name: MLqE
        start: truth
        settings: {method: {name: lq, q: auto}}
        measures:
          - {function: selection, settings: {of: q}}

report:
  code: qin2013.report
  template: qin2013.md.j2
  guesses:
    - The direction of the KL distance is not stated. We average the log ratio over the true density.
      The raw outputs hold both directions.
    - The starts are not stated. Simulated fits start at the true parameters; a gamma MLqE starts at
      the MLE, as the paper's appendix suggests. The indirect approach also starts with the true error
      component, whose weight is raised to
      {{ experiments.kl.methods[2].settings.least_error_weight|exact }} when there are no errors.
    - The stopping rule is not stated, nor what was done when a component collapsed. We iterate to
      convergence without a bound on the variances, and count a collapse as a failed fit.
    - The grids of $\varepsilon$ and $q$ are ours. All points of a curve share their random numbers.
    - Section 5.3 gives no sample size and no norm. We take $n = {{ settings.rates.n }}$, and the
      Euclidean norm of one weight, the means and the variances.
    - The normal's second argument is a variance, and the gamma's $\lambda$ is a rate.
    - The axes of Figure 11 are not named in the text. We put the previous eruption across.
  settings:
    variances: {main: 20, small: 10, large: 30, indirect: 40}  # of the errors, in Figures 2 to 7
    replicates: {kl: 10000, efficiency: 3000, gamma: 50000, rates: 1000}  # the paper's
    claims:  # of section 6.1
      contaminated-mle-better:
        claim: Against the contaminated density the MLE is the better estimate.
        source: Figures 2, 4, 5 and 7b
        paper: At every ε
      contaminated-gap-widens: {claim: Its lead there is larger at ε = 0.1 than at 0., source: Figure 2b, paper: It grows}
      clean-crossing:
        claim: Against the clean density the MLE is better without gross errors, and the MLqE with many.
        source: Figure 3
        paper: They cross at ε = 0.025
      rising: {claim: Both estimators lose accuracy as ε grows., source: "Figures 2 to 5, 6b and 7b", paper: The curves rise}
      steeper: {claim: They lose it faster for a larger error variance., source: Figures 2 to 5, paper: Steeper curves}
      crossing-moves-left:
        claim: The larger the error variance, the sooner the MLqE overtakes the MLE.
        source: Figures 3 to 6
        paper: At ε = 0.025 for variance 20, and 0.003 for 40
      indirect-hump-clean:
        claim: The indirect approach's distance from the clean density rises and then falls.
        source: Figure 6a
        paper: Highest at ε = 0.005
      approaches-clean:
        claim: Against the clean density the direct approach is better at small ε, and the indirect one at large ε.
        source: Figure 6c
        paper: They cross at ε = 0.08
      indirect-mlqe-clean:
        claim: In the indirect approach the MLqE is nearer than the MLE to the clean density.
        source: Figure 6a
        paper: Nearer
      indirect-hump-contaminated:
        claim: The indirect approach's distance from the contaminated density rises and then falls.
        source: Figure 7a
        paper: Highest near ε = 0.02
      approaches-contaminated:
        claim: Against the contaminated density too the direct approach is better only at small ε.
        source: Figure 7c
        paper: They cross at ε = 0.02
      indirect-mlqe-contaminated:
        claim: Beyond ε = 0.02 the indirect MLqE is nearer than the indirect MLE to the contaminated density.
        source: Figure 7a
        paper: Nearer
    real_weight: 0.2  # a dropped component that is heavier than this was not the errors'
    rates: {n: 200, same_within: 0.01, same_share: 0.95}
    faithful:
      clusters: {Short then long: [2, 4.5], Long then long: [4.5, 4.5], Long then short: [4.5, 2]}
      dragged: Long then short
    published:
      crossing-main:
        {value: "0.025", replicates: 10000, what: "ε at which the MLqE overtakes the MLE, error variance 20 (Figure 3)"}
      crossing-indirect:
        {value: "0.003", replicates: 10000, what: "The same at error variance 40 (Figure 6b)"}
      approaches-clean:
        {value: "0.08", replicates: 10000, what: "ε at which indirect overtakes direct, clean density (Figure 6c)"}
      approaches-contaminated:
        {value: "0.02", replicates: 10000, what: "The same for the contaminated density (Figure 7c)"}
      indirect-crossing:
        {value: "0.02", replicates: 10000, what: "ε at which the indirect MLqE overtakes the indirect MLE (Figure 7a)"}
      rate:
        {value: "-0.012", replicates: 1000, what: "Convergence rate of EM-Lq less that of EM (section 5.3)"}
      q:
        {value: "0.82", replicates: 1, what: "The q chosen for one data set (Figure 12); ours is a mean over many"}
    sketch:  # Figure 1
      (a) No gross errors:
        - &family {label: $k$ components, x: 0, y: 0, width: 4.6, height: 2}
        - &clean {label: $f_0$, x: -1, y: 0}
        - {label: "$f_0^{(1/q)}$", x: 0.8, y: 2.2}
        - {label: $\tilde g$, x: 0.8, y: 0}
      (b) Direct approach:
        - *family
        - *clean
        - {label: $f_0^*$, x: -1.4, y: 1.6}
        - &escort {label: "$f_0^{*(1/q)}$", x: 0.6, y: 2.8}
        - {label: $\tilde g$, x: 0.6, y: 0}
      (c) Indirect approach:
        - {label: $k + 1$ components, x: 0, y: 0.2, width: 6.2, height: 4.2}
        - *family
        - *clean
        - {label: $f_0^*$, x: -1.4, y: 1.6}
        - *escort
        - {label: $\tilde g$, x: 0.6, y: 1.6}
        - {label: $\tilde g_0$, x: 0.6, y: 0}
