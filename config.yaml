# The experiments, at full size. workflow/config.schema.yaml explains each key.
# A parameter left out keeps its notebook's default; `./reproduce quick` keeps them all.
results: results

experiments:
  00_method:
    figures: [method]
    tables: [method, method_density]
    parameters: {tol: 1e-10}

  01_region_tree:
    figures: [region_tree]
    tables: [region_tree]
    parameters: {nodes: 256}

  02_line_segments:
    figures: [line_segments]
    tables: [line_segments]
    parameters: {segments: 36, pixels: 400}

  03_nested_circles:
    figures: [nested_circles, nested_circles_best]
    tables: [nested_circles]
    timed: true
    finite_elements: true
    parameters: {size: 0.025, nodes: 256, pixels: 300, repeats: 3}

  04_close_evaluation:
    figures: [close_evaluation]
    tables: [close_evaluation]
    timed: true
    parameters: {nodes: 256, points: 8000, tol: 1e-6, repeats: 3}

  05_ellipses:
    notebook: 05_test_case
    variant: {case: ellipses}
    figures: [case_ellipses]
    tables: [case_ellipses]
    data: [paper_repro/studies/cases/ellipses*]
    timed: true
    parameters: {tol: 1e-8, repeats: 3}

  05_starfish:
    notebook: 05_test_case
    variant: {case: starfish}
    figures: [case_starfish]
    tables: [case_starfish]
    data: [paper_repro/studies/cases/starfish*]
    timed: true
    parameters: {tol: 1e-8, repeats: 3}

  05_regions155:
    notebook: 05_test_case
    variant: {case: regions155}
    figures: [case_regions155]
    tables: [case_regions155]
    data: [paper_repro/studies/cases/regions155*]
    timed: true
    parameters: {tol: 1e-8, repeats: 3}

  06_refinement:
    figures: [refinement]
    tables: [refinement, refinement_orders]
    data: [paper_repro/studies/cases/*.toml]
    parameters:
      nodes: [16, 32, 64, 128, 256, 512, 1024, 2048]
      most_nodes: 320000
      tol: 1e-10

  07_scaling:
    figures: [scaling]
    tables: [scaling]
    data: [paper_repro/studies/cases/ellipses.toml]
    parameters:
      nodes: [32, 256]
      sigmas: [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 0.5, 0.9, 0.99, 1.01, 1.1, 2, 3, 10, 30, 100, 300, 1000]
      tol: 1e-8

  08_adaptivity:
    figures: [adaptivity, warm_starts]
    tables: [adaptivity, adaptive_grid, warm_starts]
    data: [paper_repro/studies/cases/ellipses*, paper_repro/studies/cases/starfish*]
    timed: true
    parameters:
      tols: [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-11]
      nodes: [32, 64, 128, 256, 512, 1024, 2048]
      repeats: 10

  09_summation:
    figures: [summation]
    tables: [summation]
    data: [paper_repro/studies/cases/regions155.toml]
    timed: true
    parameters:
      sizes: [1000, 2000, 4000, 8000, 16000, 24000, 32000, 48000, 64000, 125000, 250000, 500000]
      most_pairs: 4.2e9
      repeats: 2

  10_complexity:
    figures: [complexity]
    tables: [complexity]
    data: [paper_repro/studies/cases/ellipses*]
    timed: true
    parameters:
      sizes: [2000, 8000, 16000, 64000, 200000, 500000]
      tol: 1e-6

  11_regularity:
    figures: [regularity]
    tables: [regularity_contrast, regularity_gap]
    parameters:
      sigmas: [0.001, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999, 0.9999, 1.0001, 1.001, 1.01, 1.1, 2, 10, 100, 1000]
      gaps: [1e-1, 3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5]
      sigma: 100

  12_finite_elements:
    figures: [finite_elements, finite_elements_stages]
    tables: [finite_elements]
    data: [paper_repro/studies/cases/*.toml, paper_repro/studies/cases/*.csv]
    timed: true
    finite_elements: true
    parameters:
      meshes: 4
      orders: [2, 4, 6, 8, 10, 12]
      nodes: [32, 64, 128, 256]
      tols: [1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12]
      repeats: 3

  13_tolerance:
    figures: [tolerance]
    tables: [tolerance]
    parameters: {count: 1000}

  14_composites:
    figures: [composites]
    tables: [composites]
    parameters: {count: 400, samples: 3}

  15_own_geometry:
    figures: [own_geometry]
    tables: [own_geometry]
    data: [data/tank/target1_plastic.csv, data/tank/target1_metal.csv]
    finite_elements: true
    parameters: {mesh_sizes: [0.2, 0.1, 0.05, 0.025]}

  16_tank:
    figures: [electrodes, tank_changes, tank_recovery]
    tables: [tank_changes, tank_fit, tank_recovery]
    data: [data/tank/*.csv]
    timed: true
    parameters: {steps: 30}
