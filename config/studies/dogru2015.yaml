format: 1
title: "Doğru and Arslan (2015): mixture regression by GM-estimation"

anchors:
  wide: &wide {errors: {family: mixture, weights: [0.95, 0.05], parts: [{family: normal}, {family: normal, scale: 5}]}}
  settings: &settings {n_components: 2, equal_scale: false, tol: 1.0e-9}
  # What the authors computed, going by their Tables 5 and 6
  gm-authors: &gm-authors {quirks: {squares_scale: true, plain_mcd: 0.75}}
  huber-authors: &huber-authors {quirks: {bisquare_scale: true}}
  floor: &floor {quirks: {bisquare_scale: true, density_floor: 1.0e-6}}

experiments:
  - name: scenario1
    generator: regression
    parameters: {weights: [0.5, 0.5], intercept: [0, 0], coef: [[4], [-4]]}
    grid:
      case:
        I: {}
        II: {errors: {family: t, df: 4}}
        III: *wide
        IV: {contamination: {fraction: 0.025, mode: add, x: 20, y: 5}}  # fitted to Mixreg-Huber
        # Fitted to the cells at n = 200, and to those at n = 400
        IV (x = 16): {contamination: {fraction: 0.025, mode: add, x: 16, y: 1.7}}
        IV (x = 16.5): {contamination: {fraction: 0.025, mode: add, x: 16.5, y: 3}}
      n: [200, 400]
    replicates: &replicates {quick: 20, paper: 500}
    batch: 500
    settings: *settings
    fit: dogru2015.fit
    methods: &methods
      - name: Mixreg-Huber
        start: truth
        settings: {method: huber}
        grid:
          variant:
            main: {}
            as computed: *huber-authors
            floor: *floor
      - name: Mixreg-Tukey
        start: truth
        settings: {method: bisquare, first: {method: huber}}
        grid:
          variant:
            main: {}
            true start: {first: null}
            floor: *floor
            Huber's function: {method: {name: huber, cutoff: 4.685}, <<: *huber-authors}
      - name: MixregGM-Mallows
        start: truth
        settings: {method: {name: gm-mallows, level: 0.05}}
        grid: &gm-variants {variant: {main: {}, as computed: *gm-authors}}
      - name: MixregGM-Schweppe
        start: truth
        settings: {method: {name: gm-schweppe, level: 0.05}}
        grid: *gm-variants

  - name: scenario2
    generator: regression
    parameters: {weights: [0.25, 0.75], intercept: [0, 0], coef: [[1, 1], [-1, -1]]}
    grid:
      case:
        I: {}
        II: {errors: {family: t, df: 3}}
        III: *wide
        IV: {contamination: {fraction: 0.025, mode: add, x: 20, y: 5}}  # a guess
        IV (y = -5): {contamination: {fraction: 0.025, mode: add, x: 20, y: -5}}
      n: [200, 400]
    replicates: *replicates
    batch: 500
    settings: *settings
    fit: dogru2015.fit
    methods: *methods

  - name: ethanol
    data: {file: data/ethanol.csv, response: E, predictors: [NOx]}
    generator: add_outliers
    parameters: {x: 7, y: 0.9}  # solved for from Table 6
    grid:
      outliers:
        none: {count: 0}
        (7, 0.9): {count: 5}
        (6.9, 0.9): {count: 5, x: 6.9}
        (7.1, 0.9): {count: 5, x: 7.1}
        (7, 0.89): {count: 5, y: 0.89}
        (7, 0.91): {count: 5, y: 0.91}
    settings: {n_components: 2, equal_scale: false, n_init: 500, tol: 1.0e-12}
    fit: dogru2015.fit
    measures: [dogru2015.inference]
    methods:
      - name: as printed
        cells: &tables {outliers: [none, "(7, 0.9)"]}
        grid:
          estimator:
            Mixreg-Huber: {method: huber}
            Mixreg-Tukey: {method: bisquare}
            MixregGM-Mallows: {method: gm-mallows}
            MixregGM-Schweppe: {method: gm-schweppe}
      - name: as computed
        grid:
          estimator:
            Mixreg-Huber: {method: huber, <<: *huber-authors}
            Mixreg-Tukey: {method: bisquare}
            MixregGM-Mallows: {method: gm-mallows, <<: *gm-authors}
            MixregGM-Schweppe: {method: gm-schweppe, <<: *gm-authors}
      - name: in between
        cells: *tables
        grid:
          estimator:
            least-squares scale alone: {method: gm-mallows, quirks: {squares_scale: true}}
            plain MCD alone: {method: gm-mallows, quirks: {plain_mcd: 0.75}}
            both, with the MCD on half the rows: {method: gm-mallows, quirks: {squares_scale: true, plain_mcd: 0.5}}
            both, with the unsquared distance: {method: {name: gm-mallows, squared: false}, <<: *gm-authors}
      - name: MLE
        cells: {outliers: [none]}
        settings: {method: normal, equal_scale: true}

report:
  code: dogru2015.report
  template: dogru2015.md.j2
  files: {published: data/published-mse.csv}
  guesses:
    - The paper never says where its outliers lie. In scenario 1 we add them at $(x, y) = (20, 5)$, because
      that position gives the published biases of Mixreg-Huber. So no cell of that case counts as agreeing.
    - In scenario 2 we put them at $(x_1, x_2, y) = (20, 20, 5)$, by analogy.
    - For the ethanol data we solved for their position, NOx = 7 and E = 0.9, from Table 6.
    - The paper states no start. **The simulations start from the true parameters.** Mixreg-Tukey takes the usual
      way for a redescending function, through the Huber fit.
    - On the ethanol data each method takes the root that most of 500 random starts reach. With the outliers
      the equations have a second root, in which they pull on the falling line, and 20 starts are too few to tell which is the commoner.
    - The level $\gamma$ of the leverage weight (7) is not given. We take 0.05, which Table 6 bears out.
    - The paper gives no scale for Mixreg-Tukey, which takes the bisquare scale of Bai, Yao and Boyer (2012).
    - Labels are matched by the squared distance over coefficients and weights.
    - The ethanol regression is of E on NOx, as the published lines imply.
    - The paper's conclusions are in words. The bounds that make them checks are ours, and the paper's own numbers pass them.
  settings:
    paper: dogru2015
    replicates: 500
    decimals: 4
    designs:
      scenario1:
        title: Scenario 1
        cases: {I: normal, II: t₄, III: 5% wide errors, IV: 2.5% leverage}
      scenario2:
        title: Scenario 2
        cases: {I: normal, II: t₃, III: 5% wide errors, IV: 2.5% leverage}
    fitted: {design: scenario1, case: IV}
    readings: {main: As printed, as computed: As the authors computed}
    variants:  # tried as causes of a difference
      as computed: The scales and the leverage weight that reproduce Tables 5 and 6.
      floor: Both M-estimators with the bisquare scale, and with the floor under the densities that the
        bisquare program has in the appendix of Zhang (2013).
      y = -5: Scenario 2's outliers at (20, 20, −5).
      true start: Mixreg-Tukey straight from the true parameters.
      Huber's function: Mixreg-Tukey's constant in Huber's function, as if the two had been mixed up.
    pulled_slope: {design: scenario1, case: IV, n: 200, parameter: beta11}
    fitted_positions: {200: "as computed, x = 16", 400: "as computed, x = 16.5"}
    # Each of `methods` has under `below` times the total MSE of each of `against`.
    claims:
      - id: similar-without-leverage
        claim: Without leverage points the four methods perform alike, which in the paper covers an MSE ratio of 3 at one n.
        source: Sections 3 and 5
        cases: [I, II, III]
        methods: &all [Mixreg-Huber, Mixreg-Tukey, MixregGM-Mallows, MixregGM-Schweppe]
        against: *all
        below: 3.1  # the paper calls a ratio of 3.0 alike (Table 4, case III)
      - id: schweppe-smallest
        claim: Without leverage points, in scenario 1, Schweppe's weights mostly beat Mallows'.
        source: Section 3
        designs: [scenario1]
        cases: [I, II, III]
        methods: [MixregGM-Schweppe]
        against: [MixregGM-Mallows]  # against all three others, the paper's own tables fail
        below: 1
        most: true
      - id: gm-leverage-1
        claim: At leverage points the GM-estimators are far better than the M-estimators, in scenario 1.
        source: Section 3
        designs: [scenario1]
        cases: [IV]
        methods: &gm [MixregGM-Mallows, MixregGM-Schweppe]
        against: &m [Mixreg-Huber, Mixreg-Tukey]
        below: 0.5
        otherwise:
          With Mixreg-Tukey started at the truth: {using: {Mixreg-Tukey: true start}}
          With the inferred formulas: &computed {using: {all: as computed, Mixreg-Tukey: null}}
      - id: gm-leverage-2
        claim: The GM-estimators are far better in scenario 2 as well.
        source: Section 3
        designs: [scenario2]
        cases: [IV]
        methods: *gm
        against: *m
        below: 0.5
        otherwise:
          With the outliers at y = −5 and not 5: {using: {all: y = -5}}
          With the inferred formulas: *computed
    ethanol:
      same_within: 0.01
      agrees_within: 1.0e-4  # the paper prints five decimals, but not its stopping rule
      # π₁, β₁₀, β₁₁, β₂₀, β₂₁, σ₁, σ₂, the complete log-likelihood and the ICL, in the printed order
      tables:
        - table: 5
          figure: 2
          title: the ethanol data
          outliers: none
          published:
            Mixreg-Huber: [0.48761, 0.56468, 0.08533, 1.24774, -0.08443, 0.05329, 0.02585, 499.66117, -967.98099]
            Mixreg-Tukey: [0.48827, 0.56437, 0.08586, 1.24795, -0.08461, 0.05311, 0.02582, 689.9801, -1348.61901]
            MixregGM-Mallows: [0.48932, 0.56686, 0.08471, 1.24541, -0.08274, 0.04393, 0.02451, 772.99552, -1514.64969]
            MixregGM-Schweppe: [0.48932, 0.56686, 0.08471, 1.24541, -0.08274, 0.04393, 0.02451, 772.99553, -1514.64939]
          published_errors:
            Mixreg-Huber: [0.00786, 0.12424, 0.05547, 0.11663, 0.05601]
            Mixreg-Tukey: [0.00395, 0.12794, 0.05626, 0.06945, 0.03364]
            MixregGM-Mallows: [0.00089, 0.11890, 0.05394, 0.10830, 0.04886]
            MixregGM-Schweppe: [0.00089, 0.11890, 0.05394, 0.10830, 0.04886]
        - table: 6
          figure: 3
          title: the ethanol data with five outliers
          outliers: (7, 0.9)
          solved: {method: Mixreg-Huber, parameters: [beta10, beta11]}  # two numbers pay for the position
          misprinted_icl: {Mixreg-Tukey: -1194.188649}
          published:
            Mixreg-Huber: [0.48118, 0.62943, 0.04735, 1.24886, -0.08520, 0.06563, 0.02762, 435.74227, -839.75635]
            Mixreg-Tukey: [0.48167, 0.63033, 0.04713, 1.24825, -0.08490, 0.06551, 0.02750, 612.95842, -11941.88649]
            MixregGM-Mallows: [0.50623, 0.60086, 0.06515, 1.24765, -0.08452, 0.07056, 0.02507, 642.35526, -1252.98232]
            MixregGM-Schweppe: [0.50623, 0.60086, 0.06515, 1.24765, -0.08452, 0.07056, 0.02507, 642.31718, -1252.906171]
          published_errors:
            Mixreg-Huber: [0.00225, 0.13828, 0.04763, 0.10017, 0.05000]
            Mixreg-Tukey: [0.00025, 0.15152, 0.05061, 0.07439, 0.03928]
            MixregGM-Mallows: [0.00372, 0.13824, 0.05477, 0.11844, 0.05746]
            MixregGM-Schweppe: [0.00372, 0.11499, 0.03452, 0.11844, 0.05746]
