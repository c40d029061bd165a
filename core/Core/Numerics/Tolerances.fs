/// The sizes below which the solver takes a number for zero. None depends on the units of the parameters.
module internal RbmFunctional.Core.Tolerances

/// A search ends when its next step is below this many standard errors.
[<Literal>]
let Step = 1e-7

/// Rounding in the sums can stop progress short of that, and the search then still ends within this many.
[<Literal>]
let StalledStep = 1e-5

/// The step of a fixed effect counts by this share, in units of how far a single row moves it. What remains of many such
/// steps cancels in θ.
[<Literal>]
let LevelShare = 0.02

/// A search that only starts another may end this many standard errors away.
[<Literal>]
let StartingStep = 1e-3

/// The loosest step that a user may ask for. Beyond it a diverging search could pass as converged.
[<Literal>]
let LoosestStep = 1e-2

/// With a scaled pivot above this, j keeps enough digits to bound the rounding of a step.
[<Literal>]
let SoundPivot = 1e-6

/// A scaled pivot below this leaves the sandwich no reliable digits.
[<Literal>]
let SingularPivot = 1e-11

/// Below this scaled pivot j⁻¹ is only rounding error, and so is the adjustment.
[<Literal>]
let UselessPivot = 1e-13

/// The first multiple of its diagonal that is added to a singular j.
[<Literal>]
let SlightDamping = 1e-8

/// A standard error is never taken to be below this share of the terms whose rounding reaches its parameter.
[<Literal>]
let LeastError = 1e-6

/// A change in the objective below this share of its terms' sizes is rounding error.
[<Literal>]
let ObjectiveNoise = 1e-11

/// Armijo's rule: a step must gain this share of what its first slope promises.
[<Literal>]
let SufficientGain = 1e-4

/// A point may lie beyond a constraint by this share of the terms in it, which is their rounding.
[<Literal>]
let Infeasibility = 1e-12

/// A covariate's share in a relation among the covariates is rounding error below this.
[<Literal>]
let RelationShare = 1e-14

/// A fit is exact when its mean squared residual is below this share of the mean squared response.
[<Literal>]
let ExactFit = 1e-25
