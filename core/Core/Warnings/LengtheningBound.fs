/// The most by which cr2 can lengthen the interval of any contrast, from the rows' leverages h alone.
///
/// A row's share s of a contrast's variance is at most its h, and the shares sum to one. The degrees of freedom are at least
/// 1 / Σ s h/(1 − h), which is least when the rows with the largest leverages take all the share that they can.
module internal RbmFunctional.Core.LengtheningBound

open RbmFunctional

/// Leverages below this count as this, which spares sorting them.
[<Literal>]
let private Slight = 0.01

/// Beyond this leverage the bound is of no use, and a row may determine a contrast alone.
[<Literal>]
let private Excessive = 0.5

/// Whether j's traces are the very leverages that cr2 takes: each row is a unit with one predictor and a canonical link.
let holdsFor (model: Compiled) : bool =
    let spec = model.Spec

    spec.Capabilities.HasInformation
    && spec.Capabilities.Outcomes.IsSome
    && spec.Capabilities.Predictors.Length = 1
    && spec.Capabilities.Ancillary.Length = 0
    && spec.Settings.Kernel.IsIndependent
    && spec.Settings.Frequency.IsNone
    && model.Written.IsNone
    && not spec.HasEffects
    && isNull spec.Pieces[0].Metric

/// The factor for intervals at this level; infinite where nothing can be said.
let ofLeverages (level: float) (leverages: float[]) : float =
    let large = leverages |> Array.filter (fun h -> h > Slight) |> Array.sort

    let take (h: float) (left: float, sum: float) =
        let share = min h left
        left - share, sum + share * h / (1.0 - h)

    if Array.forall (fun h -> h < Excessive) leverages then
        let left, sum = Array.foldBack take large (1.0, 0.0)
        let freedom = 1.0 / (sum + left * Slight / (1.0 - Slight))
        let largest = Array.fold max Slight large

        Tails.quantile level freedom
        / Tails.quantile level infinity
        / sqrt (1.0 - largest)
    else
        infinity
