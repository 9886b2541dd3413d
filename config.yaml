# The experiments. workflow/config.schema.yaml explains each key.
# A notebook's own parameters cell is its full size. To change one for a run, give the experiment
# `parameters`, as in: parameters: {nodes: [32, 512]}. `quick` does the same for the quick run.
results: results

experiments:
  00_method:
    paper: true
    figures: [method]
    tables: [method, method_density]

  01_region_tree:
    paper: true
    figures: [region_tree]
    tables: [region_tree]

  02_line_segments:
    paper: true
    figures: [line_segments]
    tables: [line_segments]
    quick: {pixels: 100}

  03_nested_circles:
    paper: true
    figures: [nested_circles, nested_circles_best]
    tables: [nested_circles]
    timed: true
    finite_elements: true
    quick: {pixels: 150, repeats: 1}

  04_close_evaluation:
    paper: true
    figures: [close_evaluation]
    tables: [close_evaluation]
    data: [paper_repro/studies/cases/ellipses*, paper_repro/studies/cases/starfish*]
    timed: true
    quick: {points: 2000, repeats: 1}

  05_ellipses:
    paper: true
    notebook: 05_test_case
    variant: {case: ellipses}
    figures: [case_ellipses]
    tables: [case_ellipses]
    data: [paper_repro/studies/cases/ellipses*]
    timed: true
    quick: {pixels: 80}

  05_starfish:
    paper: true
    notebook: 05_test_case
    variant: {case: starfish}
    figures: [case_starfish]
    tables: [case_starfish]
    data: [paper_repro/studies/cases/starfish*]
    timed: true
    quick: {threshold: 1e-2, pixels: 80}

  05_regions155:
    paper: true
    notebook: 05_test_case
    variant: {case: regions155}
    figures: [case_regions155]
    tables: [case_regions155]
    data: [paper_repro/studies/cases/regions155*]
    timed: true
    quick: {threshold: 0.5, pixels: 80}

  06_refinement:
    paper: true
    figures: [refinement]
    tables: [refinement, refinement_orders]
    first: true
    data: [paper_repro/studies/cases/*.toml]
    quick: {nodes: [16, 32, 64, 128], most_nodes: 10000}

  07_scaling:
    paper: true
    figures: [scaling]
    tables: [scaling]
    data: [paper_repro/studies/cases/ellipses.toml]
    quick: {sigmas: [0.01, 0.9, 100]}

  08_adaptivity:
    paper: true
    figures: [adaptivity, warm_starts]
    tables: [adaptivity, adaptive_grid, warm_starts]
    data: [paper_repro/studies/cases/ellipses*, paper_repro/studies/cases/starfish*]
    timed: true
    quick: {thresholds: [1e-1, 1e-3], nodes: [32, 128], tols: [1e-2, 1e-6], repeats: 1}

  09_summation:
    paper: true
    figures: [summation]
    tables: [summation]
    data: [paper_repro/studies/cases/regions155.toml]
    timed: true
    quick: {sizes: [1000, 4000, 32000], most_pairs: 2e8, repeats: 1}

  10_complexity:
    paper: true
    figures: [complexity]
    tables: [complexity]
    data: [paper_repro/studies/cases/ellipses*]
    timed: true
    quick: {sizes: [2000, 4000, 8000]}

  11_regularity:
    paper: true
    figures: [regularity]
    tables: [regularity_contrast, regularity_gap]
    quick: {gaps: [1e-1, 3e-2, 1e-2]}

  12_finite_elements:
    paper: true
    figures: [finite_elements_mesh, finite_elements, finite_elements_stages]
    tables: [finite_elements]
    data: [paper_repro/studies/cases/*.toml, paper_repro/studies/cases/*.csv]
    timed: true
    finite_elements: true
    quick:
      cases: [circles, ellipses]
      meshes: 1
      orders: [3]
      nodes: [64, 192]
      thresholds: [1e-1, 1e-2]
      tols: [1e-3, 1e-6]
      repeats: 1

  13_tolerance:
    figures: [tolerance]
    tables: [tolerance]
    first: true
    quick: {count: 36}

  14_composites:
    figures: [composites]
    tables: [composites]
    quick: {points: 8, count: 8, samples: 1, pixels: 30}

  15_own_geometry:
    figures: [own_geometry]
    tables: [own_geometry]
    data: [data/tank/target1_plastic.csv, data/tank/target1_metal.csv]
    finite_elements: true

  16_tank:
    figures: [electrodes, tank_changes, tank_image, tank_recovery]
    tables: [tank_changes, tank_fit, tank_recovery]
    data: [data/tank/*.csv]
    timed: true
    quick: {pixels: 16}

  17_sliders:
    figures: [sliders]
    tables: [sliders]

  18_capacitance:
    figures: [capacitance, capacitance_race]
    tables: [capacitance, capacitance_race]
    data: [paper_repro/studies/cases/conductors*]
    timed: true
    finite_elements: true
    quick: {orders: [2, 4], tols: [1e-3, 1e-5], repeats: 1}

  19_suspension:
    figures: [suspension, suspension_current]
    tables: [suspension]
    quick: {ratio: 2, per_decade: 1, pictured: [1e6], pixels: 20}

  20_polycrystal:
    figures: [polycrystal, polycrystal_race]
    tables: [polycrystal, polycrystal_race]
    data: [data/polycrystal/grains.png]
    timed: true
    finite_elements: true
    quick: {tols: [1e-2, 1e-3], orders: [2, 3], smoothings: [1, 2], pixels: 40}
