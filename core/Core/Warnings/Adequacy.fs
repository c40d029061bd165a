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
        /// The names of the rows or clusters that each alone determine a part of a contrast.
        DeterminedBy: float[] -> string seq
        /// The corrected covariance, unless it is known to make little difference.
        Corrected: Spread option
    }

    member this.IsDetermined(contrast: float[]) : bool =
        not (Seq.isEmpty (this.DeterminedBy contrast))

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

        let copies, crossing =
            Leverage.copiesOf model, Absorbed.crossing model.Smoothing.Groups model.Absorbed

        (crossing.Length > 0
         && Leverage.affords Effort.Check model.Spec.Observations (model.Parameters.Size + crossing.Length)
         && model.Problem.Incidence.LargestShare(crossing, Option.toObj model.Smoothing.Groups) > SmallLeverage)
        || (model.Smoothing.Groups.IsNone
            && float crossing.Length > ManyEffects * Spec.copies model.Spec)
        || (Sums.denseAt model local).Traces(local.Theta, uncertainty.Bread)
           |> Seq.indexed
           |> Seq.exists (fun (unit, trace) -> abs trace > SmallLeverage * copies[unit])

    let private cr2 (estimate: Estimate) : Spread option =
        let model = estimate.Model

        let observed =
            { estimate with
                Estimate.Model.Spec.Capabilities.Outcomes = None
            }

        (try
            Corrected.leverageCorrected
                Effort.Check
                (if model.Spec.Observations > MostRowsToAverage then
                     observed
                 else
                     estimate)
         with :? InputException ->
             // Counts in the millions have too many outcomes to average over.
             Corrected.leverageCorrected Effort.Check observed)
        |> Option.map (fun (spread, working) ->
            let freedom (contrasts: float[][]) =
                if
                    float contrasts.Length
                    * float model.Problem.GroupCount
                    * float spread.Matrix.Values.Length
                        >
                        MostWork
                then
                    Satterthwaite.leastFreedom working.Value contrasts
                else
                    spread.Freedom contrasts

            { spread with Freedom = freedom })

    /// For each contrast, its corrected standard error and degrees of freedom, and how much they lengthen its interval.
    let compare (level: float) (own: Spread) (corrected: Spread) (contrasts: float[][]) : Lengthened[] =
        let reach = Tails.quantile level own.Common.Value

        corrected.Freedom contrasts
        |> Array.mapi (fun k freedom ->
            let error = Spread.error corrected contrasts[k]

            {
                Index = k
                Error = error
                Freedom = freedom
                Ratio = error * Tails.quantile level freedom / (reach * Spread.error own contrasts[k])
            })
        |> Array.filter (fun each -> each.Ratio > MostLengthening && System.Double.IsFinite each.Ratio)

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
            elif hasLargeLeverage estimate uncertainty then
                cr2 estimate
            else
                None

        {
            Remedy = remedy
            Checked = Array.map (Array.get model.Names) checkedTerms
            Lengthened =
                match corrected with
                | Some spread ->
                    checkedTerms
                    |> Array.map (Array.get (Uncertainty.contrasts model))
                    |> compare options.Level uncertainty.Spread spread
                    |> Array.map (fun each ->
                        { each with
                            Index = checkedTerms[each.Index]
                        })
                | None -> [||]
            DeterminedBy = (defaultArg corrected uncertainty.Spread).DeterminedBy
            Corrected = corrected
        }

    /// Variances that differ by more than this factor differ severalfold.
    [<Literal>]
    let private Severalfold = 3.0

    /// The coefficients of a likelihood whose sandwich and model-based variances differ severalfold, with their ratios.
    let misspecified
        (options: Options)
        (checkedTerms: int[])
        (estimate: Estimate)
        (uncertainty: Uncertainty)
        : (int * float)[] =
        let diagonal (working: Dense) =
            (Uncertainty.expanded estimate.Model working).Diagonal()

        let sandwich, modelBased =
            diagonal (
                if options.IsModelBased then
                    uncertainty.Sandwich
                else
                    uncertainty.Spread.Matrix
            ),
            diagonal uncertainty.Bread

        checkedTerms
        |> Array.map (fun k -> k, sandwich[k] / modelBased[k])
        |> Array.filter (fun (_, ratio) -> ratio > Severalfold || ratio < 1.0 / Severalfold)
