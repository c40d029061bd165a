namespace RbmFunctional

open System
open System.Collections.Generic
open System.Text.Json.Serialization
open RbmFunctional.Core
open RbmFunctional.Core.Stored
open RbmFunctional.Reports

/// What a report says of some averages besides their numbers.
[<NoEquality; NoComparison>]
type internal Caption =
    {
        Title: string
        Note: string
        Warnings: string[]
        /// Whether the plain averages are slopes, so that zero means no effect.
        AreEffects: bool
        /// For a curve: its covariate, and each average's series and place.
        Along: (string * (string * float)[]) option
        Overlap: Overlap option
    }

/// Averages over a fit's rows and their contrasts, with errors that allow for the fit and for the sampled covariates.
[<Sealed; JsonConverter(typeof<ResultJsonConverter>)>]
type AverageEffects
    internal (caption: Caption, quantities: DerivedQuantity[], pValues: float[], stack: Fit, isSimultaneous: bool) =
    inherit Reportable()

    let placeOf (name: string) =
        match quantities |> Array.tryFindIndex (fun each -> each.Name = name) with
        | Some place -> place
        | None ->
            Checks.refuse $"There is no average '{name}'; there are {Checks.quoted (quantities |> Array.map _.Name)}."

    /// Each average or contrast. Its `PlugIn` is the value at the fit's estimate, with no correction of its own.
    member _.Rows: IReadOnlyList<DerivedQuantity> = Array.AsReadOnly quantities

    /// The named row.
    member _.Item
        with get (name: string): DerivedQuantity = quantities[placeOf name]

    /// The p-value of a contrast or a slope against no effect; null for any other average.
    member _.PValue(name: string) : Nullable<float> = Checks.optional pValues[placeOf name]

    /// For a treatment effect with a propensity model, how well the arms can be compared; else null.
    member _.Overlap: Overlap =
        caption.Overlap |> Option.defaultValue Unchecked.defaultof<Overlap>

    /// Why the estimates or their limits may mislead.
    member _.Warnings: IReadOnlyList<string> =
        [|
            yield! caption.Warnings
            yield! Pivots.cautionsOn "some of the averages" stack (quantities |> Array.map _.Estimand.Contrast)
        |]

    /// The same averages with limits that hold for all of them at once.
    member _.Simultaneous() : AverageEffects =
        let level =
            Simultaneous.levelOfEach
                stack.Level
                stack.Uncertainty.Value.Spread
                (quantities |> Array.map _.Estimand.Contrast)

        AverageEffects(caption, quantities |> Array.map _.AtLevel(level), pValues, stack, true)

    interface IResult with
        member this.Fields =
            let line (k: int) (each: DerivedQuantity) =
                row
                    [
                        "kind" => ResultKind.Derived.Name
                        "name" => each.Name
                        "estimate" => each.Estimate
                        "plugIn" => each.PlugIn
                        "stdError" => each.StdError
                        "lower" => each.Lower
                        "upper" => each.Upper
                        "df" => each.DegreesOfFreedom
                        "pValue" => Checks.optional pValues[k]
                        "of" => caption.Title
                        for _, places in Option.toList caption.Along do
                            "series" => fst places[k]
                            "at" => snd places[k]
                    ]

            result
                ResultKind.Averages
                [
                    "title" => caption.Title
                    "note" => caption.Note
                    "level" => stack.Level
                    "simultaneous" => isSimultaneous
                    "covariance" => stack.Options.Covariance.Name
                    "dependence" => stack.Compiled.Smoothing.Description
                    "along" => Option.toObj (Option.map fst caption.Along)
                    "warnings" => this.Warnings
                    ResultKind.Derived.List => Array.mapi line quantities
                    for overlap in Option.toList caption.Overlap do
                        ResultKind.Overlap.List => [ fieldsOf overlap ]
                ]

/// From averages to what is reported of them.
module internal Reporting =
    /// Time grows with the square of their number.
    [<Literal>]
    let private MostAverages = 200

    let caption (title: string) (note: string) : Caption =
        {
            Title = title
            Note = note
            Warnings = [||]
            AreEffects = false
            Along = None
            Overlap = None
        }

    let private logOdds (share: Expr) : Expr = log share - log (1.0 - share)

    /// A row of the result, and its p-value. `tau` gives an average's parameter, and `plain` its uncorrected value.
    let private quantityOf
        (areEffects: bool)
        (stack: Fit)
        (tau: Average -> Expr)
        (plain: Average -> Expr)
        (name: string, average: Average)
        : DerivedQuantity * float =
        let parts = average :: (average.Baseline |> Option.map fst |> Option.toList)

        let areWithin (most: float) =
            parts
            |> List.collect (fun part -> [ (plain part).Value; stack[tau part].Estimate.Value ])
            |> List.forall (fun value -> value > 0.0 && value < most)

        let onScale (value: Average -> Expr) =
            match average.Baseline with
            | None -> value average
            | Some(other, EffectScale.Ratio) when areWithin infinity -> log (value average) - log (value other)
            | Some(other, EffectScale.OddsRatio) when areWithin 1.0 -> logOdds (value average) - logOdds (value other)
            | Some(other, EffectScale.Difference) -> value average - value other
            | Some _ ->
                Checks.refuse
                    $"'{name}' has no such ratio: a ratio needs two positive averages, and an odds ratio two between 0 and 1. Use their difference."

        let found, plugIn = Derived.derive name (onScale tau) stack, (onScale plain).Value

        let error, freedom =
            found.StdError.GetValueOrDefault nan, found.DegreesOfFreedom.GetValueOrDefault infinity

        let shown, slope, limitsAt =
            match average.Baseline with
            | Some(_, scale) when scale <> EffectScale.Difference ->
                exp, exp found.Estimate, found.Estimand.LimitsAt >> fun (lower, upper) -> exp lower, exp upper
            | None when average.IsShare && areWithin 1.0 ->
                let limit (side: float) (level: float) =
                    Tails.shareLimit found.Estimate (side * Tails.quantile level freedom * error)

                id, 1.0, fun level -> limit -1.0 level, limit 1.0 level
            | _ -> id, 1.0, found.Estimand.LimitsAt

        DerivedQuantity(
            name,
            shown found.Estimate,
            shown plugIn,
            slope * error,
            freedom,
            limitsAt stack.Level,
            lazy (Seq.toArray found.Warnings),
            { found.Estimand with
                LimitsAt = limitsAt
            }
        ),
        (if average.Baseline.IsSome || areEffects then
             Tails.twoSided (found.Estimate / error) freedom
         else
             nan)

    let private check (stages: Fit[]) (count: int) : unit =
        Checks.atLeast "The number of fits" 1 stages.Length
        Checks.atLeast "The number of averages" 1 count

        if count > MostAverages then
            Checks.refuse
                $"This needs {count} averages; the limit is {MostAverages}. Ask for fewer values, levels or subgroups at once."

        if stages[0].Options.IsModelBased then
            Checks.refuse
                "Averages do not go with model-based standard errors, since no model describes the sampled covariates. Use the sandwich or cr2."

        if stages |> Array.exists _.Model.Spec.Settings.Subset.IsSome then
            Checks.refuse
                "Averages do not go with bias reduction for a subset, since they depend on all the parameters."

        if stages.Length > 1 && stages |> Array.exists _.Model.HasEffects then
            Checks.refuse "Fixed effects do not go with a second fit, such as that of a propensity."

    let private cautions (stages: Fit[]) : string[] =
        [|
            if stages |> Array.exists _.IsSeparated then
                "The data are separated, so the fitted means of some rows are all but 0 or 1, with hardly any variance. The standard errors of the averages are too small."
            if stages[0].Model.Spec.Settings.Lags > 0 && Averaging.isReduced stages[0] then
                "The correction of the averages for their own bias takes the regressors as free of earlier responses, so some of that bias stays."
        |]

    /// The first fit gives the weights, the level and the covariance.
    let estimate (given: Caption) (wanted: (string * Average)[]) (stages: Fit[]) : AverageEffects =
        // A contrast shares its expressions with the average that it was made from.
        let key (average: Average) = average.Total, average.Weight

        let averages =
            wanted
            |> Array.collect (fun (_, average) ->
                [| yield! average.Baseline |> Option.map fst |> Option.toList; average |])
            |> Array.distinctBy key

        check stages averages.Length

        let solved, plain =
            if stages[0].Model.HasEffects then
                PanelAveraging.under stages[0] averages
            else
                Averaging.under stages averages

        let stack =
            Fitting.withOptions
                { stages[0].Options with
                    Exponentiated = false
                }
                solved

        let placeOf (average: Average) =
            averages |> Array.findIndex (key >> (=) (key average))

        let tau = Array.last stack.Model.Spec.Parameters

        let quantities, pValues =
            wanted
            |> Array.map (
                quantityOf given.AreEffects stack (fun each -> tau[placeOf each]) (fun each ->
                    Expr.Constant plain[placeOf each])
            )
            |> Array.unzip

        AverageEffects(
            { given with
                Warnings = Array.append given.Warnings (cautions stages)
            },
            quantities,
            pValues,
            stack,
            false
        )
