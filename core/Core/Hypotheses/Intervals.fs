namespace RbmFunctional

open System
open System.Collections.Generic
open System.Text.Json.Serialization
open RbmFunctional.Core
open RbmFunctional.Core.Stored
open RbmFunctional.Engine
open RbmFunctional.Reports

/// A confidence interval from inverting a test.
[<Sealed; JsonConverter(typeof<ResultJsonConverter>)>]
type Interval
    internal
    (
        title: string,
        name: string,
        level: float,
        lower: float * LimitStatus,
        upper: float * LimitStatus,
        warnings: string[],
        ratios: RatioFields
    ) =
    inherit Reportable()
    /// The parameter's name.
    member _.Name: string = name
    /// The confidence level.
    member _.Level: float = level
    /// The lower limit, which may be −∞.
    member _.Lower: Nullable<float> = Checks.optional (fst lower)
    /// How the lower limit was found.
    member _.LowerStatus: LimitStatus = snd lower
    /// The upper limit, which may be +∞.
    member _.Upper: Nullable<float> = Checks.optional (fst upper)
    /// How the upper limit was found.
    member _.UpperStatus: LimitStatus = snd upper
    /// What the interval rests on, where that is in doubt.
    member _.Warnings: IReadOnlyList<string> = Array.AsReadOnly warnings

    interface IResult with
        member this.Fields =
            result
                ResultKind.Interval
                [
                    "name" => this.Name
                    "type" => title
                    "level" => this.Level
                    "lower" => this.Lower
                    "lowerStatus" => this.LowerStatus
                    "upper" => this.Upper
                    "upperStatus" => this.UpperStatus
                    yield! ratios [ "ratioLower", this.Lower; "ratioUpper", this.Upper ]
                    "warnings" => this.Warnings
                ]

/// The penalised objective along one parameter.
[<Sealed; JsonConverter(typeof<ResultJsonConverter>)>]
type Profile internal (title: string, name: string, values: float[], objectives: float[], ratios: RatioFields) =
    inherit Reportable()
    /// The parameter's name.
    member _.Name: string = name
    /// The parameter's values.
    member _.Values: IReadOnlyList<float> = Array.AsReadOnly values

    /// The penalised objective at each; null where it is not defined or could not be maximised.
    member _.Objectives: IReadOnlyList<Nullable<float>> =
        Array.map Checks.optional objectives

    interface IResult with
        member this.Fields =
            let line (value: float) (objective: Nullable<float>) =
                row [ "value" => value; "objective" => objective ]

            let rows = Seq.map2 line values this.Objectives
            result ResultKind.Profile [ "name" => name; "title" => title; yield! ratios []; "rows" => rows ]

module internal Intervals =
    let along (what: string) (name: string) (fit: Fit) : Restriction * int =
        let index = Spec.indexOf name fit.Model.Spec
        Pivots.restrict what fit [| Vectors.Unit(Spec.size fit.Model.Spec, index, 1.0) |], index

    let invert
        (title: string)
        (warnings: string[])
        (fit: Fit)
        (restriction: Restriction, index: int)
        (critical: float)
        (pivot: Point -> float)
        : Interval =
        let model = restriction.Estimate.Model

        let lower, upper =
            Inversion.limits restriction pivot critical (model.Lower[index], model.Upper[index])

        Interval(title, model.Names[index], fit.Level, lower, upper, warnings, fit.RatioFields(Some index))

    let score (name: string) (fit: Fit) : Interval =
        let (restriction, _) as chosen = along "score interval" name fit
        let precision = Pivots.precision restriction.Rows restriction.Uncertainty
        let freedom = restriction.Uncertainty.Spread.Freedom [| restriction.Rows.RowAt 0 |]

        let warnings =
            if not fit.IsSeparated then
                Pivots.cautions fit restriction.Rows
            else
                [|
                    "The data are separated, so the score interval of a separated term is unreliable. Use its profile interval."
                |]
                |> Array.filter (fun _ -> fit.Separates(Vectors.Unit(Spec.size fit.Model.Spec, snd chosen, 1.0)))

        invert "score" warnings fit chosen (Tails.quantile fit.Level freedom[0]) (Pivots.scoreAt restriction precision)

    let private maximised (what: string) (name: string) (fit: Fit) : Restriction * int =
        let (restriction, _) as chosen = along what name fit

        if not (Adjustment.isMaximised restriction.Estimate.Model restriction.Terms) then
            Checks.refuse $"A {what} needs a penalised objective, and this fit solves equations. Use a score interval."

        chosen

    let profileInterval (name: string) (fit: Fit) : Interval =
        let (restriction, _) as chosen = maximised "profile interval" name fit

        if not fit.HasProfileIntervals then
            Checks.refuse
                "A profile interval needs a full likelihood of independent rows. Use a score interval or the bootstrap."

        let warnings = Pivots.likelihoodCautions "profile intervals" fit
        let critical = Tails.quantile fit.Level fit.LikelihoodFreedom
        invert "profile" warnings fit chosen critical (Inversion.likelihoodRatio restriction)

    /// The intervals that the table gives to separated terms.
    let ofSeparated (fit: Fit) : Interval[] =
        [|
            for place, profiled in Array.indexed fit.Profiled do
                for found in Option.toList profiled do
                    let name, ratios = fit.Compiled.Names[place], fit.RatioFields(Some place)
                    let warnings = Pivots.likelihoodCautions "profile intervals" fit
                    Interval("profile", name, fit.Level, found.Below, found.Above, warnings, ratios)
        |]

    let private grid (restriction: Restriction) (values: float[]) : float[] =
        Checks.finite "A value of the parameter" (fun i -> $"place {i + 1}") values

        if values.Length > 0 then
            values
        else
            Array.init 41 (fun i ->
                (Restriction.centre restriction).[0]
                + float (i - 20) * 0.15 * Inversion.strideOf restriction)

    let slice (name: string) (values: float[]) (fit: Fit) : Profile =
        let restriction, index = maximised "slice" name fit
        let points, theta = grid restriction values, Solution.extended restriction.Estimate

        let height (value: float) =
            let moved =
                Compiled.pointOf restriction.Estimate.Model (Array.updateAt index value theta)

            defaultArg (Restriction.evaluate restriction moved |> Option.map _.Value) nan

        Profile("Slice", name, points, Array.map height points, fit.RatioFields(Some index))

    let profile (name: string) (values: float[]) (fit: Fit) : Profile =
        let restriction, index = maximised "profile" name fit
        let points, centre = grid restriction values, (Restriction.centre restriction)[0]
        let heights = Array.create points.Length nan

        // Outwards on each side, so that every fit starts from its neighbour.
        for _, side in Array.init points.Length id |> Array.groupBy (fun i -> points[i] > centre) do
            let mutable from = restriction.Estimate.Point

            for i in side |> Array.sortBy (fun i -> abs (points[i] - centre)) do
                match Restriction.solve restriction from [| points[i] |] with
                | Some point ->
                    heights[i] <- point.Value
                    from <- point
                | None -> ()

        Profile("Profile", name, points, heights, fit.RatioFields(Some index))
