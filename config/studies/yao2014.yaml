format: 1
title: "Yao, Wei and Yu (2014): mixture regression with t errors"

anchors:
  # The paper states no starts. These are those of the first author's R package, MixSemiRob.
  package: &package {subset_starts: true, density_floor: 1.0e-300}
  settings: &settings {equal_scale: true, n_init: 20, quirks: *package, tol: 1.0e-8}
  few-starts: &few-starts
    main: {}
    three starts: {n_init: 3}
  t-starts: &t-starts
    <<: *few-starts
    bisquare start: {first: {method: bisquare}}
  t-updates: &t-updates
    main: {}
    bisquare start, df by EM: {first: {method: bisquare}, method: {name: t, df: estimate}}
  tone: &tone {file: data/tone.csv, response: tuned, predictors: [stretchratio]}

experiments:
  - name: example1
    generator: regression
    parameters: {weights: [0.25, 0.75], intercept: [0, 0], coef: [[1, 1], [-1, -1]]}
    grid:
      case:
        I: {}
        II: {errors: {family: t, df: 3}}
        III: {errors: {family: t, df: 1}}
        IV: {errors: {family: mixture, weights: [0.95, 0.05], parts: [{family: normal}, {family: normal, scale: 5}]}}
        V: {contamination: {fraction: 0.05, x: 20, y: 100}}
      n: [200, 400]
    replicates: &replicates {quick: 10, paper: 200}
    batch: 200
    settings: {<<: *settings, n_components: 2}
    fit: yao2014.fit
    methods:
      - &mle
        name: MLE
        settings: {method: normal}
        grid:
          variant:
            main: {}
            no weight guard: {quirks: {<<: *package, min_weight: 0}}
        measures: [common.known_variances]
      - name: TLE
        settings: &tle {method: {name: tle, keep: 0.9}}
        grid: {variant: *few-starts}
      - name: MEM-bisquare
        settings: {method: bisquare}
        grid: {variant: *few-starts}
      - name: Mixregt
        settings: {method: t}
        grid: {variant: *t-starts}
      - name: Mixregt-trim
        settings: {method: t, leverage: mcd}
        grid: {variant: *t-starts}

  - name: example2
    generator: regression
    parameters: {weights: [0.3, 0.3, 0.4], intercept: [1, 2, 3], coef: [[1], [2], [5]]}
    grid:
      case:
        I: {}
        II: {errors: [{family: t, df: 9}, {family: t, df: 6}, {family: t, df: 3}]}
        III: {errors: [{family: normal}, {family: normal}, {family: t, df: 3}]}
        IV: {contamination: {fraction: 0.05, x: 20, y: 200}}
      n: [200, 400]
    replicates: *replicates
    batch: 200
    settings: {<<: *settings, n_components: 3}
    fit: yao2014.fit
    methods:
      - *mle
      - name: TLE
        settings: *tle
      - name: MEM-bisquare
        settings: {method: bisquare}
        grid:
          variant:
            main: {}
            library starts: {quirks: {<<: *package, subset_starts: false}}
      - name: Mixregt
        settings: {method: {name: t, df: profile-each}}
        grid: {variant: *t-updates}
      - name: Mixregt-trim
        settings: {method: {name: t, df: profile-each}, leverage: mcd}
        grid: {variant: *t-updates}

  - name: tone
    data: *tone
    generator: add_outliers
    parameters: {x: 1.5, y: 5}
    grid:
      outliers: {none: {count: 0}, ten: {count: 10}}
    settings: {<<: *settings, n_components: 2}
    fit: yao2014.fit
    methods:
      - name: all five
        grid:
          estimator:
            MLE: {method: normal}
            TLE: {method: {name: tle, keep: 0.9}}
            MEM-bisquare: {method: bisquare}
            Mixregt: {method: t}
            Mixregt-trim: {method: t, leverage: mcd}

  - name: breakdown
    data: *tone
    generator: add_outliers
    parameters: {x: 1.5, count: 10}
    grid:
      y: [5, 10, 30, 100, 300, 1000, 2000, 4700, 4800, 10000, 30000, 100000]
    replicates: {quick: 5, paper: 50}  # the data stay, and the random starts change
    settings: {<<: *settings, n_components: 2, method: t}
    fit: yao2014.fit
    methods:
      - name: Mixregt
        grid:
          start:
            the author's starts: {}
            robmix's starts: {quirks: {<<: *package, subset_starts: false}}
            # The two theories of perception: a constant ratio of 2, and the ratio played.
            a good start: {n_init: 1, init: {intercept: [2, 0], coef: [[0], [1]]}}
            a captured start: {captured: true}

report:
  code: yao2014.report
  template: yao2014.md.j2
  files: {published: data/published-mse.csv}
  guesses:
    - The paper states no starts. We follow the first author's later R package, MixSemiRob. It takes 20, each
      line fitted to twice as many random rows as it has coefficients, and the mean squared residual, without
      its root, as the scale.
    - Like that package we floor normal densities at $10^{-300}$, prefer a fit whose smallest weight exceeds
      0.05, and for MEM-bisquare return the root that most starts reach. Unlike it, we race the starts and
      walk along the grid of degrees of freedom, and do not run every pair to its end.
    - The leverage points replace 5% of the rows. The paper does not say whether they replace or are added.
    - In example 2 each component's degrees of freedom climb the grid 1 to 15. The paper offers three ways
      and does not say which it took.
    - Labels are matched by the squared distance over coefficients and weights. The paper names no distance.
    - Example 2's "Case VI" is case IV, and the "Table 4" of degrees of freedom in the text is Table 3.
    - A fit breaks down when a line passes nearer to the outliers than to the median response. The paper
      gives no criterion.
    - The paper's conclusions are in words. The bounds that make them checks are ours, and the paper's own numbers pass them.
  settings:
    paper: yao2014
    replicates: 200
    decimals: 3
    absolute_bias: true
    no_finite_mean: {cells: {design: example1, case: III, method: MLE}, breakdown_above: 10}
    designs:
      example1:
        title: Example 1
        cases: {I: normal, II: t₃, III: t₁, IV: 5% wide errors, V: 5% leverage}
      example2:
        title: Example 2
        cases: {I: normal, II: "t₉, t₆, t₃", III: "normal, normal, t₃", IV: 5% leverage}
    variants:  # tried as causes of a difference
      no weight guard: The MLE with the highest likelihood, however small a component is.
      library starts: MEM-bisquare in example 2 from robmix's own random starts, whose scales are robust.
      three starts: The robust methods of example 1 from fewer starts, so that they miss more optima.
      bisquare start: The t methods of example 1 from one start, the MEM-bisquare fit.
      bisquare start, df by EM: The t methods of example 2 from the MEM-bisquare fit, with the paper's update (4.2) for the
        degrees of freedom, which stays near the start where a profile does not.
    tone: {same_within: 0.2}
    breakdown: {holds: 4700, fails: 4800, start: the author's starts, good_start: a good start,
      random: [the author's starts, robmix's starts]}
    shape_table:
      number: "3"
      design: example1
      top: 15
      step: 1
      n: [200, 400]
      published:  # mean and median
        Mixregt:
          I: [14.5 15, 14.7 15]
          II: [3.33 3, 3.18 3]
          III: [1 1, 1 1]
          IV: [3.52 3, 3.91 3]
          V: [4.62 4, 4.26 4]
        Mixregt-trim:
          I: [14.4 15, 14.8 15]
          II: [3.39 3, 3.18 3]
          III: [1 1, 1 1]
          IV: [3.45 3, 3.92 3]
          V: [13.8 15, 14.7 15]
      expected:  # ranges for the median
        Mixregt: {I: [10, 16], II: [2, 4], III: [0.5, 1.5]}
        Mixregt-trim: {V: [10, 16]}
    # Each of `methods` has under `below` times the total MSE of each of `against`.
    claims:
      - id: mle-normal
        claim: With normal errors no method is more than 5% better than the MLE.
        source: Example 1, finding 1
        designs: [example1]
        cases: [I]
        methods: [MLE]
        against: [TLE, MEM-bisquare, Mixregt, Mixregt-trim]
        below: 1.05
      - id: mle-fails
        claim: With heavy tails, wide errors or leverage points the MLE fails, where Mixregt-trim holds.
        source: Example 1, finding 1
        designs: [example1]
        cases: [II, III, IV, V]
        methods: [Mixregt-trim]
        against: [MLE]
        below: 0.2
      - id: t-efficient
        claim: With normal errors Mixregt is about as efficient as the MLE.
        source: Section 1
        designs: [example1]
        cases: [I]
        methods: [Mixregt]
        against: [MLE]
        below: 1.1
      - id: t-bisquare-200
        claim: At n = 200 both t methods beat MEM-bisquare with normal, t₃ or 5% wide errors.
        source: Example 1, finding 2
        designs: [example1]
        cases: [I, II, IV]
        n: [200]
        methods: [Mixregt, Mixregt-trim]
        against: [MEM-bisquare]
        below: 1
      - id: t-bisquare-cauchy
        claim: At n = 400 both t methods beat MEM-bisquare under Cauchy errors.
        source: Example 1, finding 2
        designs: [example1]
        cases: [III]
        n: [400]
        methods: [Mixregt, Mixregt-trim]
        against: [MEM-bisquare]
        below: 1
      - id: tle-worst
        claim: Without leverage points the t methods and MEM-bisquare beat TLE.
        source: Example 1, finding 3
        designs: [example1]
        cases: [I, II, III, IV]
        methods: [Mixregt, Mixregt-trim, MEM-bisquare]
        against: [TLE]
        below: 1
      - id: trim-leverage
        claim: At leverage points Mixregt-trim is the best.
        source: Example 1, finding 4
        designs: [example1]
        cases: [V]
        methods: [Mixregt-trim]
        against: [MLE, TLE, MEM-bisquare, Mixregt]
        below: 1
      - id: others-leverage
        claim: At leverage points TLE and MEM-bisquare beat Mixregt and the MLE.
        source: Example 1, finding 4
        designs: [example1]
        cases: [V]
        methods: [TLE, MEM-bisquare]
        against: [MLE, Mixregt]
        below: 1
      - id: three-normal
        claim: With three lines and normal errors all other methods beat TLE.
        source: Example 2
        designs: [example2]
        cases: [I]
        methods: [MLE, MEM-bisquare, Mixregt, Mixregt-trim]
        against: [TLE]
        below: 1
      - id: three-tails
        claim: With three lines and heavy tails the MLE fails, where the four robust methods hold.
        source: Example 2
        designs: [example2]
        cases: [II, III]
        methods: [TLE, MEM-bisquare, Mixregt, Mixregt-trim]
        against: [MLE]
        below: 0.2
      - id: three-leverage
        claim: With three lines and leverage points the MLE and Mixregt fail, where the other three hold.
        source: Example 2
        designs: [example2]
        cases: [IV]
        methods: [TLE, MEM-bisquare, Mixregt-trim]
        against: [MLE, Mixregt]
        below: 0.2
        otherwise:
          With robmix's starts for MEM-bisquare and not the author's: {using: {MEM-bisquare: library starts}}
