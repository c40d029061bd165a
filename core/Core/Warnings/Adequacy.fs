namespace RbmFunctional.Core

open RbmFunctional
open RbmFunctional.Engine

/// A coefficient whose interval a correction would lengthen much.
type internal Lengthened =
    {
        Index: int
        Error: float
        Freedom: float
        Ratio: float
    }

/// Where a fit's standard errors cannot be taken as they stand.
[<NoEquality; NoComparison>]
type internal Adequacy =
    {
        /// The covariance that suits the dependence.
        Remedy: Covariance
        /// The terms that are not separated, whose inference rests on their standard errors.
        Checked: string[]
        Lengthened: Lengthened[]
        /// Those that the fit warns of: all of them, or none if they are only dispersions, which the correction does not help.
        TooShort: Lengthened[]
        /// The corrected covariance if there is one, else the fit's own.
        Best: Spread
        /// The corrected covariance, unless it is known to make little difference.
        Corrected: Spread option
    }

/// Compares the sandwich with its correction, as cheaply as will do.
module internal Adequacy =
    /// An interval is too short if the correction would multiply its length by more than this.
    [<Literal>]
    let MostLengthening = 1.15

    /// Leverages below h raise a standard error by at most (1 − h)^(−1/2) and leave at least (1 − h)/h degrees of freedom,
    /// which together lengthen a 95% interval by less than a tenth here. One pass over the rows then ends the check.
    [<Literal>]
    let private SmallLeverage = 0.05

    /// Beyond this many rows the check takes observed leverages, since a family may have hundreds of outcomes.
    [<Literal>]
    let private MostRowsToAverage = 20_000

    /// Exact degrees of freedom cost about Gp² each. Beyond this much in all, the check takes their lower bound.
    [<Literal>]
    let private MostWork = 2e9

    /// Effects that cross the units raise their leverages. That can lengthen an interval enough once they number this share of the rows.
    [<Literal>]
    let private ManyEffects = 0.15

    let private hasLargeLeverage (estimate: Estimate) (uncertainty: Uncertainty) : bool =
        let model, local = estimate.Model, estimate.Point.Local

        let copies, crossing = Leverage.copiesOf model, Leverage.crossing model

        (crossing.Length > 0
         && Leverage.canKeep Effort.Check crossing model
         && model.Problem.Incidence.LargestShare(crossing, Option.toObj model.Smoothing.Groups) > SmallLeverage)
        || (model.Smoothing.Groups.IsNone
            && float crossing.Length > ManyEffects * Spec.copies model.Spec)
        || (Sums.denseAt model local).Traces(local.Theta, uncertainty.Bread)
           |> Seq.indexed
           |> Seq.exists (fun (unit, trace) -> abs trace > SmallLeverage * copies[unit])

    /// Whether cr2 might lengthen an interval much. Where the leverages give a bound, that settles it.
    let private mayLengthen (level: float) (estimate: Estimate) (uncertainty: Uncertainty) : bool =
        if LengtheningBound.holdsFor estimate.Model then
            let leverages =
                estimate.Model.Problem.Traces(estimate.Point.Local.Theta, uncertainty.Bread)

            Array.exists (fun h -> abs h > SmallLeverage) leverages
            && LengtheningBound.ofLeverages level leverages > MostLengthening
        else
            hasLargeLeverage estimate uncertainty

    let private cr2 (estimate: Estimate) : Spread option =
        let correct = Corrected.leverageCorrectedWithin MostWork Effort.Check
        let isLarge = estimate.Model.Spec.Observations > MostRowsToAverage

        let observed =
            { estimate with
                Estimate.Model.Spec.Capabilities.Outcomes = None
            }

        try
            correct (if isLarge then observed else estimate)
        with :? InputException ->
            // Counts in the millions have too many outcomes to average over.
            correct observed

    /// Those of the chosen contrasts whose intervals the correction lengthens much, with their corrected errors.
    let compare (level: float) (own: Spread) (corrected: Spread) (chosen: int[]) (contrasts: float[][]) : Lengthened[] =
        let reach = Tails.quantile level own.Common.Value

        (chosen, corrected.Freedom(Array.map (Array.get contrasts) chosen))
        ||> Array.map2 (fun k freedom ->
            let error = Spread.error corrected contrasts[k]

            {
                Index = k
                Error = error
                Freedom = freedom
                Ratio = error * Tails.quantile level freedom / (reach * Spread.error own contrasts[k])
            })
        |> Array.filter (fun each -> each.Ratio > MostLengthening && System.Double.IsFinite each.Ratio)

    /// Whether an element of θ is a dispersion: a positive parameter that is no coefficient, such as a scale or a precision.
    let isDispersion (spec: Spec) (place: int) : bool =
        let parameter = (Spec.elements spec).[place].Parameter
        parameter.Lower = 0.0 && Capabilities.isAncillary spec.Capabilities parameter

    /// `checkedTerms` lists the coefficients that are not separated.
    let assess (options: Options) (checkedTerms: int[]) (estimate: Estimate) (uncertainty: Uncertainty) : Adequacy =
        let model, dependence = estimate.Model, estimate.Model.Spec.Settings.Kernel.Traits

        let remedy =
            match dependence.Remedies with
            | Remedy.Cr3 :: _ -> Covariance.Cr3
            | Remedy.FixedB :: _ -> Covariance.FixedB
            | _ -> Covariance.Cr2

        let corrected =
            if not options.IsSandwich || dependence.Remedies.IsEmpty then
                None
            elif not dependence.HasUnits then
                remedy.Make
                    {
                        Estimate = estimate
                        Bread = uncertainty.Bread
                        Sandwich = uncertainty.Sandwich
                        Effort = Effort.Check
                    }
            elif mayLengthen options.Level estimate uncertainty then
                cr2 estimate
            else
                None

        // A survey has no correction, but one of its units may still determine a contrast alone.
        let own () =
            if dependence.IsSurvey && hasLargeLeverage estimate uncertainty then
                cr2 estimate
            else
                None
            |> Option.fold
                (fun (spread: Spread) found ->
                    { spread with
                        DeterminedBy = found.DeterminedBy
                        DeterminedShares = found.DeterminedShares
                    })
                uncertainty.Spread

        let lengthened =
            match corrected with
            | Some spread -> compare options.Level uncertainty.Spread spread checkedTerms (Uncertainty.contrasts model)
            | None -> [||]

        {
            Remedy = remedy
            Checked = Array.map (Array.get model.Names) checkedTerms
            Lengthened = lengthened
            TooShort =
                if lengthened |> Array.forall (_.Index >> isDispersion model.Spec) then
                    [||]
                else
                    lengthened
            Best = Option.defaultWith own corrected
            Corrected = corrected
        }

    /// Variances that differ by more than this factor differ severalfold.
    [<Literal>]
    let private Severalfold = 3.0

    /// The terms of a likelihood whose sandwich and model-based variances differ severalfold, with their ratios. A
    /// sandwich that is small because few rows carry it is no evidence against the likelihood, so such terms are left out.
    let misspecified
        (options: Options)
        (terms: int[])
        (model: Compiled)
        (errors: Uncertainty)
        (found: Adequacy)
        : (int * float)[] =
        let robust =
            if options.IsModelBased then
                errors.Sandwich
            else
                errors.Spread.Matrix

        let sandwich, modelBased =
            Uncertainty.variances model robust, Uncertainty.variances model errors.Bread

        let isCarriedByFew (k: int) =
            found.Best.IsDetermined((Uncertainty.contrasts model)[k])
            || found.Lengthened |> Array.exists (fun each -> each.Index = k)

        terms
        |> Array.map (fun k -> k, sandwich[k] / modelBased[k])
        |> Array.filter (fun (k, ratio) ->
            ratio > Severalfold
            || (ratio >= 0.0 && ratio < 1.0 / Severalfold && not (isCarriedByFew k)))
