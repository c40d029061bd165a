namespace RbmFunctional

open System
open System.Collections.Generic
open RbmFunctional.Core
open RbmFunctional.Core.Stored
open RbmFunctional.Engine
open RbmFunctional.Reports

/// What was found for one limit of an interval.
type LimitStatus =
    /// The pivot reaches its critical value here.
    | Found = 0
    /// The pivot levels off below its critical value, so the limit is infinite.
    | Infinite = 1
    /// The parameter's bound is reached first.
    | Boundary = 2
    /// The restricted fits failed before the limit was reached, so it is null.
    | NotFound = 3

/// A confidence interval from inverting a test.
[<Sealed>]
type Interval
    internal
    (
        title: string,
        name: string,
        level: float,
        lower: float * LimitStatus,
        upper: float * LimitStatus,
        warnings: string[]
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
                    "warnings" => this.Warnings
                ]

/// The penalised objective along one parameter.
[<Sealed>]
type Profile internal (title: string, name: string, values: float[], objectives: float[]) =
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
            result
                ResultKind.Profile
                [
                    "name" => this.Name
                    "title" => title
                    "rows"
                    => Seq.map2
                        (fun value objective -> row [ "value" => value; "objective" => objective ])
                        values
                        this.Objectives
                ]

module internal Intervals =
    /// Walks out from the estimate in growing strides until the root of the pivot passes `critical`, then closes in.
    let private limit
        (restriction: Restriction)
        (root: Point -> float)
        (critical: float)
        (bound: float)
        (stride: float)
        : float * LimitStatus =
        let centre = (Restriction.centre restriction)[0]

        let at (from: Point) (value: float) =
            Restriction.solve restriction from [| value |]
            |> Option.map (fun point -> point, root point - critical)

        // The Illinois method: a secant step, halving the weight of an end that stays put.
        let rec refine (tries: int) (from: Point) (a: float, fa: float) (b: float, fb: float) =
            let value = b - fb * (b - a) / (fb - fa)

            match at from value with
            | Some(_, gap) when abs gap < 1e-6 -> value, LimitStatus.Found
            | Some(point, gap) when tries < 80 ->
                refine (tries + 1) point (if gap * fb < 0.0 then b, fb else a, fa / 2.0) (value, gap)
            | _ -> nan, LimitStatus.NotFound

        let rec walk (from: Point) (inside: float, gap: float) (rise: float) (step: float) (failures: int) =
            let value =
                if (inside + step - bound) * stride >= 0.0 then
                    bound
                else
                    inside + step

            let level = rise < 1e-4 && abs (inside - centre) > 3.0 * abs stride

            match at from value with
            | Some(_, outside) when outside >= 0.0 -> refine 0 from (inside, gap) (value, outside)
            | Some _ when value = bound -> bound, LimitStatus.Boundary
            | Some _ when abs (value - centre) > 1e7 * abs stride -> stride * infinity, LimitStatus.Infinite
            | Some(point, next) ->
                walk point (value, next) (next - gap) (if failures = 0 then 2.0 * step else step) failures
            | None when level && Double.IsInfinity bound -> stride * infinity, LimitStatus.Infinite
            | None when failures < 12 -> walk from (inside, gap) rise ((value - inside) / 2.0) (failures + 1)
            | None when value = bound && abs (inside - bound) < 1e-3 * abs (centre - bound) ->
                bound, LimitStatus.Boundary
            | None -> nan, LimitStatus.NotFound

        walk restriction.Estimate.Point (centre, -critical) infinity stride 0

    let private along (what: string) (name: string) (fit: Fit) : Restriction * int =
        let index = Spec.indexOf name fit.Model.Spec
        Restriction.create what fit [| Compiled.unitVector (Spec.size fit.Model.Spec) index 1.0 |], index

    /// A natural stride for a parameter: its standard error, or the model-based one where the sandwich has collapsed.
    let private strideOf (restriction: Restriction) : float =
        let of' (matrix: Dense) =
            sqrt (abs (restriction.Rows.Around matrix).[0, 0])

        let sandwich = of' restriction.Uncertainty.Sandwich

        let error =
            if restriction.Estimate.Model.Spec.Capabilities.IsLikelihood then
                min (10.0 * sandwich + 1e-3 * of' restriction.Uncertainty.Bread) (of' restriction.Uncertainty.Bread)
            else
                sandwich

        if error > 0.0 then
            error
        else
            Checks.refuse "The parameter lies on its bound, or has no variance, so it has no interval or profile."

    let private invert
        (title: string)
        (warnings: string[])
        (name: string)
        (fit: Fit)
        (restriction: Restriction, index: int)
        (pivot: Point -> float)
        : Interval =
        let model, critical = restriction.Estimate.Model, fit.Reach

        let side (bound: float) (direction: float) =
            limit restriction (pivot >> max 0.0 >> sqrt) critical bound (direction * critical * strideOf restriction)

        Interval(title, name, fit.Level, side model.Lower[index] -1.0, side model.Upper[index] 1.0, warnings)

    let score (name: string) (fit: Fit) : Interval =
        let (restriction, _) as chosen = along "score interval" name fit

        invert
            "score"
            [||]
            name
            fit
            chosen
            (Pivots.scoreAt restriction (Pivots.precision restriction.Rows restriction.Uncertainty))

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

        let warnings =
            [|
                if fit.Model.Spec.Capabilities.HasFractionalCounts then
                    Diagnosis.weightsAsCounts "profile intervals"
            |]

        invert "profile" warnings name fit chosen (fun point -> 2.0 * (restriction.Estimate.Point.Value - point.Value))

    let private grid (restriction: Restriction) (values: float[]) : float[] =
        Checks.finite "A value of the parameter" (fun i -> $"place {i + 1}") values

        if values.Length > 0 then
            values
        else
            Array.init 41 (fun i ->
                (Restriction.centre restriction).[0]
                + float (i - 20) * 0.15 * strideOf restriction)

    let slice (name: string) (values: float[]) (fit: Fit) : Profile =
        let restriction, index = maximised "slice" name fit
        let points, theta = grid restriction values, Solution.theta restriction.Estimate

        let height (value: float) =
            Restriction.evaluate
                restriction
                (restriction.Estimate.Model.Parameters.Reduce(Array.updateAt index value theta))
            |> Option.fold (fun _ point -> point.Value) nan

        Profile("Slice", name, points, Array.map height points)

    let profile (name: string) (values: float[]) (fit: Fit) : Profile =
        let restriction, _ = maximised "profile" name fit
        let points, centre = grid restriction values, (Restriction.centre restriction)[0]
        let heights = Array.create points.Length nan

        // Outwards on each side, so that every fit starts from its neighbour.
        for side in
            Array.init points.Length id
            |> Array.groupBy (fun i -> points[i] > centre)
            |> Array.map snd do
            let mutable from = restriction.Estimate.Point

            for i in side |> Array.sortBy (fun i -> abs (points[i] - centre)) do
                match Restriction.solve restriction from [| points[i] |] with
                | Some point ->
                    heights[i] <- point.Value
                    from <- point
                | None -> ()

        Profile("Profile", name, points, heights)
