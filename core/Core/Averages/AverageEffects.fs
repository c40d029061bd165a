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
        let contrasts = quantities |> Array.map _.Estimand.Contrast

        let level =
            Simultaneous.levelOfEach stack.Level stack.Uncertainty.Value.Spread contrasts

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

    /// A correction that takes an average more than this share of the way to its range's edge is made on the range's scale.
    [<Literal>]
    let private MostOfTheWay = 0.5

    /// Beyond this share the limits lie around the plug-in value. The standard error belongs to that value, and would
    /// give far too wide an interval around one that is much nearer to the edge.
    [<Literal>]
    let private PartOfTheWay = 0.25

    /// A standard error below this share of its average is zero but for rounding.
    [<Literal>]
    let private NoError = 1e-13

    /// An average as the stack solved it.
    [<NoEquality; NoComparison>]
    type private Solved =
        {
            Parameter: Expr
            Range: float * float
            Scale: float * float
            PlugIn: float
            /// The root of its adjusted equation.
            Root: float
            /// Its standard error by the sandwich.
            Error: float
        }

        member this.IsConstant: bool = this.Error <= NoError * abs this.PlugIn

        member this.WayToEdge: float =
            MeanRange.wayToEdge this.Scale this.PlugIn (this.Root - this.PlugIn)

        /// The root, or near an edge the same correction on the range's scale.
        member this.Estimate: float =
            if this.WayToEdge > MostOfTheWay then
                MeanRange.moved this.Scale this.PlugIn (Derived.limited this.Error (this.Root - this.PlugIn))
            else
                this.Root

    /// An average on the scale of a range, as a line in the stack's parameters. The scale is expanded at the plug-in value,
    /// to which the standard error belongs; at a root nearer to the edge its curvature would be far too large.
    let private onScale (stack: Fit) (scale: float * float) (average: Solved) : Expr =
        let value, slope, curvature = MeanRange.scaleAt scale average.PlugIn

        let centre =
            if scale = MeanRange.unbounded then
                average.Estimate
            elif Averaging.isReduced stack then
                let shift =
                    slope * (average.Root - average.PlugIn)
                    - 0.5 * curvature * average.Error * average.Error

                value + Derived.limited (slope * average.Error) shift
            else
                value

        centre + slope * (average.Parameter - average.Root)

    /// A row of the result, and its p-value.
    let private quantityOf
        (areEffects: bool)
        (stack: Fit)
        (solved: Average -> Solved)
        (name: string, average: Average)
        : DerivedQuantity * float =
        let own, baseline = solved average, average.Baseline |> Option.map (fst >> solved)

        let scale =
            match average.Baseline with
            | Some(_, EffectScale.Ratio) -> MeanRange.positive
            | Some(_, EffectScale.OddsRatio) -> MeanRange.probability
            | _ -> MeanRange.unbounded

        let isWithin (range: float * float) (part: Solved) =
            MeanRange.holds range part.PlugIn && MeanRange.holds range part.Estimate

        if
            scale <> MeanRange.unbounded
            && not (isWithin scale own && Option.forall (isWithin scale) baseline)
        then
            Checks.refuse
                $"'{name}' has no such ratio: a ratio needs two positive averages, and an odds ratio two between 0 and 1. Use their difference."

        let contrast (value: Solved -> Expr) =
            match baseline with
            | Some other -> value own - value other
            | None -> value own

        let plugInOf (part: Solved) =
            let value, _, _ = MeanRange.scaleAt scale part.PlugIn
            Expr.Constant value

        let found, plugIn =
            Derived.derive name (contrast (onScale stack scale)) stack, (contrast plugInOf).Value

        let isConstant =
            own.IsConstant
            && Option.forall (fun (other: Solved) -> other.IsConstant) baseline

        let error =
            if isConstant then
                nan
            else
                found.StdError.GetValueOrDefault nan

        let freedom = found.DegreesOfFreedom.GetValueOrDefault infinity

        let shown, slope, limitsAt =
            if scale <> MeanRange.unbounded then
                exp, exp found.Estimate, found.Estimand.LimitsAt >> fun (lower, upper) -> exp lower, exp upper
            elif baseline.IsNone && own.Scale <> MeanRange.unbounded && isWithin own.Scale own then
                let centre =
                    if own.WayToEdge > PartOfTheWay then
                        own.PlugIn
                    else
                        found.Estimate

                let limit (side: float) (level: float) =
                    MeanRange.moved own.Scale centre (side * Tails.quantile level freedom * error)

                id, 1.0, fun level -> limit -1.0 level, limit 1.0 level
            else
                id, 1.0, found.Estimand.LimitsAt

        let cut =
            if baseline.IsNone then
                MeanRange.cut own.Range own.Estimate
            else
                id

        let cutLimits (level: float) =
            let lower, upper = if isConstant then nan, nan else limitsAt level
            cut lower, cut upper

        let estimand, warnings = found.Estimand, lazy (Seq.toArray found.Warnings)
        let within, limits = { estimand with LimitsAt = cutLimits }, cutLimits stack.Level
        let isTested = average.Baseline.IsSome || areEffects

        DerivedQuantity(name, shown found.Estimate, shown plugIn, slope * error, freedom, limits, warnings, within),
        (if isTested then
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

    let private cautions (stages: Fit[]) : string[] =
        [|
            if stages |> Array.exists _.IsSeparated then
                "The data are separated, so the fitted means of some rows are all but 0 or 1, with hardly any variance. The standard errors of the averages are too small."
            if stages[0].Model.HasEffects && stages[0].Model.Spec.Settings.Kernel.IsIndependent then
                "The standard errors of the averages take the rows as independent, although the rows of a unit share its effect. For a population of units, cluster by unit."
        |]

    /// What to say of the rows that rest on an impossible average, or on one that does not vary.
    let private doubts (rows: (string * Solved[])[]) : string[] =
        let named (isDoubtful: Solved -> bool) (say: string -> Solved -> string) =
            match rows |> Array.filter (snd >> Array.exists isDoubtful) with
            | [||] -> None
            | some -> Some(say (Warnings.listed (Array.map fst some)) (Array.find isDoubtful (snd some[0])))

        Array.choose
            id
            [|
                named (fun part -> MeanRange.isImpossible part.Range part.Estimate) (fun names part ->
                    $"A mean {MeanRange.beyond part.Range} is impossible, and there is one in {names}. The link, or a doubly robust estimate, does not keep to that range where the data are few or far away.")
                named _.IsConstant (fun names _ ->
                    $"An average that does not vary in the sample, as in an arm whose outcomes are all the same, has no standard error, and a contrast with it has too small a one. That concerns {names}.")
            |]

    /// The first fit gives the weights, the level and the covariance.
    let estimate (given: Caption) (wanted: (string * Average)[]) (stages: Fit[]) : AverageEffects =
        // A contrast shares its expressions with the average that it was made from.
        let key (average: Average) = average.Total, average.Weight

        let partsOf (average: Average) =
            [| yield! average.Baseline |> Option.map fst |> Option.toList; average |]

        let averages = wanted |> Array.collect (snd >> partsOf) |> Array.distinctBy key

        check stages averages.Length

        let solved, plain = Averaging.under stages averages
        let options = stages[0].Options
        let stack = Fitting.withOptions { options with Exponentiated = false } solved

        let placeOf (average: Average) =
            averages |> Array.findIndex (key >> (=) (key average))

        let tau = Array.last stack.Model.Spec.Parameters

        let variances =
            (Uncertainty.expanded solved.Compiled (snd (solved.Regular "averages")).Sandwich).Diagonal()

        let solutionOf (average: Average) =
            let place = placeOf average

            {
                Parameter = tau[place]
                Range = average.Range
                Scale = average.Scale
                PlugIn = plain[place]
                Root = stack[tau[place]].Estimate.Value
                Error = sqrt (max 0.0 variances[variances.Length - averages.Length + place])
            }

        let quantities, pValues =
            wanted
            |> Array.map (quantityOf given.AreEffects stack solutionOf)
            |> Array.unzip

        let parts =
            [| for name, each in wanted -> name, Array.map solutionOf (partsOf each) |]

        let warnings = Array.concat [ given.Warnings; cautions stages; doubts parts ]
        AverageEffects({ given with Warnings = warnings }, quantities, pValues, stack, false)
