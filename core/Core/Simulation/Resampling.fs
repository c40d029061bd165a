namespace RbmFunctional.FSharp

open System
open System.Threading
open MathNet.Numerics.Statistics
open RbmFunctional
open RbmFunctional.Core
open RbmFunctional.Engine

/// Refitting a model, by the fit's own method, on other samples. Results do not depend on the number of threads.
[<RequireQualifiedAccess>]
module Resample =
    /// A refit's estimate and standard errors or else the reason that it has none, and whether its data were separated.
    let private refit
        (cancellation: CancellationToken)
        (fit: Fit)
        (make: unit -> Spec)
        (errorsOf: Fit -> float[])
        : Result<float[] * float[], Lazy<string>> * bool =
        let differs (mine: float) (theirs: float) =
            Double.IsNaN mine <> Double.IsNaN theirs

        try
            let again = Fitting.run 0 cancellation fit.Method (Model(make ()))

            if not again.HasEstimate then
                Error again.Solution.Message, again.IsSeparated
            // A sample that loses a factor level estimates other parameters than the fit's.
            elif Array.exists2 differs (fst fit.Numbers) (fst again.Numbers) then
                Error(lazy "A coefficient could not be estimated from the sample."), false
            else
                Ok(fst again.Numbers, errorsOf again), again.IsSeparated
        with :? InputException as error ->
            Error(lazy error.Message), false

    /// A correction that counts twice is mentioned if it is more than this share of a standard error.
    [<Literal>]
    let private NotableShift = 0.1

    /// The bias is measured from the fit's estimate, though the truth behind resampled data is their M-estimate.
    let private overCorrected (fit: Fit) (isSpoilt: bool) (pivot: Pivot) : string list =
        let theta, errors = fit.Numbers

        // Separated replicates spoil the studentised interval, and have no finite M-estimate either.
        let advice =
            if isSpoilt then
                "Use the fit's own estimate."
            else
                "Use the fit's own estimate with the studentised interval, or resample the M-estimate."

        match Rows.where (fun k -> abs (pivot.Truth[k] - theta[k]) > NotableShift * errors[k]) theta.Length with
        | [||] -> []
        | places ->
            [
                $"The fit has already reduced the bias of {Warnings.listed (Array.map (Array.get fit.Compiled.Names) places)}, and the corrected estimate and the normal interval reduce it again. {advice}"
            ]

    /// Keeps the rounding of a level, as in 1 − 0.9, from asking for one more replicate.
    [<Literal>]
    let private LevelRounding = 1e-6

    /// The quantile p of n replicates has the rank (n + 1)p. Below rank 1 the most extreme one stands in for it.
    let private tooFew (level: float) (kept: int) (coefficients: ResampledCoefficient[]) : string list =
        let needed = ceil (2.0 / (1.0 - level) - 1.0 - LevelRounding)

        let studentized =
            coefficients
            |> Array.filter _.StudentizedLower.HasValue
            |> Array.fold (fun least each -> min least (kept - each.WithoutStdError)) kept

        let limits, count =
            if float kept < needed then
                "percentile and any studentised limits", kept
            else
                "studentised limits", studentized

        [
            if
                float count < needed
                && Array.exists (fun (each: ResampledCoefficient) -> each.PercentileLower.HasValue) coefficients
            then
                $"Only {count} replicates give the {limits}, and the level {Checks.number level} needs at least %.0f{needed}. The limits come from the most extreme replicates, and cover less than they claim. Use many more."
        ]

    let private run
        (cancellation: CancellationToken)
        (title: string)
        (notes: string list)
        (fit: Fit)
        (count: int)
        (make: int -> Spec, studentize: unit -> Pivot option * string list)
        (summarise: float -> float[] -> float * float * (float * float))
        : Resampled =
        use meter = Meter.OfSteps count

        // The pivot may need a fit of its own, which the meter keeps from reporting progress.
        let pivot, gaps = studentize ()

        let errorsOf (index: int) (again: Fit) =
            pivot |> Option.fold (fun _ own -> own.ErrorsOf index again) [||]

        let replicates =
            Threads.metered meter count (fun i -> refit cancellation fit (fun () -> make i) (errorsOf i))

        let kept = replicates |> Array.choose (fst >> Result.toOption)

        let infinite, failed =
            replicates
            |> Array.choose (function
                | Error problem, isSeparated -> Some(problem, isSeparated)
                | Ok _, _ -> None)
            |> Array.partition snd

        let ranges = Variation.ranges fit.Model.Spec

        let studentized = Studentized.intervals fit pivot kept

        let coefficient (k: int) (name: string) =
            let original, values =
                (fst fit.Numbers)[k], kept |> Array.map (fun (theta, _) -> theta[k])

            let bias, error, percentiles =
                if values.Length < 2 || Double.IsNaN original then
                    nan, nan, (nan, nan)
                else
                    summarise original values

            let reach = Tails.quantile fit.Level fit.Compiled.Smoothing.PlainFreedom

            let limit (side: float) =
                Math.Clamp(original - bias + side * reach * error, fst ranges[k], snd ranges[k])

            let normal, (limits, lacking) = (limit -1.0, limit 1.0), studentized[k]
            ResampledCoefficient(name, original, bias, error, normal, percentiles, limits, lacking, values)

        let coefficients = Array.mapi coefficient fit.Model.Compiled.Names

        let collapsed =
            replicates
            |> Array.filter snd
            |> Array.choose (fst >> Result.toOption)
            |> Studentized.collapsed fit pivot

        let warnings =
            [|
                yield! notes @ gaps
                yield! pivot |> Option.toList |> List.collect (overCorrected fit (collapsed > 0))
                if collapsed > 0 then
                    Studentized.collapseWarning fit count collapsed
                if infinite.Length > 0 then
                    $"{infinite.Length} of {count} replicates are separated and have no finite estimate. They are left out, so the results describe only the others, and understate the spread."
                if failed.Length > 0 then
                    $"{failed.Length} of {count} replicates failed and are left out. The first: {(fst failed[0]).Value}"
                yield! Studentized.warnings fit count (Array.map snd studentized)
                yield! tooFew fit.Level kept.Length coefficients
            |]

        let counts =
            count, infinite.Length, failed.Length, (Array.filter snd replicates).Length

        Resampled(title, fit, counts, coefficients, warnings)

    let private surveyJackknife
        (cancellation: CancellationToken)
        (scheme: Jackknife)
        (design: SurveyDesign)
        (fit: Fit)
        : Resampled =
        let spec = fit.Compiled.Absorbed.Given
        ReplicateWeights.check (scheme = Jackknife.Clusters) (scheme = Jackknife.Rows) fit.Method design spec
        let multipliers, make = ReplicateWeights.jackknife design spec

        run
            cancellation
            "Jackknife by primary unit, within strata"
            []
            fit
            multipliers.Length
            (make, Studentized.none)
            (fun original values ->
                if values.Length < multipliers.Length then
                    nan, nan, (nan, nan)
                else
                    let shifts = values |> Array.map (fun value -> value - original)

                    Vectors.Dot(multipliers, shifts),
                    sqrt (Vectors.Dot(multipliers, Vectors.Times(shifts, shifts))),
                    (nan, nan))

    let private plainJackknife (cancellation: CancellationToken) (scheme: Jackknife) (fit: Fit) : Resampled =
        let count, make = Schemes.jackknife scheme fit.Compiled.Absorbed.Given

        let name, notes =
            match scheme with
            | Jackknife.Rows -> "row", []
            | Jackknife.Clusters -> "cluster", Schemes.clusterNotes fit.Compiled
            | _ when fit.Model.HasEffects -> "split panels", Schemes.splitPanelNotes fit.Model.Spec
            | _ -> "halves", []

        run cancellation $"Jackknife by {name}" notes fit count (make, Studentized.none) (fun original values ->
            let n, shift = float count, values.Mean() - original

            // The bias is n − 1 times a small difference, so one missing replicate would swamp it.
            if values.Length < count then
                nan, nan, (nan, nan)
            elif scheme = Jackknife.Halves then
                n / 2.0 * shift, nan, (nan, nan)
            else
                (n - 1.0) * shift, sqrt ((n - 1.0) * values.PopulationVariance()), (nan, nan))

    /// The jackknife, until cancelled.
    let jackknifeWith (cancellation: CancellationToken) (scheme: Jackknife) (fit: Fit) : Resampled =
        fit.Estimates |> ignore

        match Smoothing.design fit.Compiled.Absorbed.Given.Settings.Kernel with
        | Some design -> surveyJackknife cancellation scheme design fit
        | None -> plainJackknife cancellation scheme fit

    /// What a regression's own simulator leaves out of the data that it imitates.
    let private parametricNotes (model: Compiled) : string list =
        let spec = model.Spec

        [
            if spec.Capabilities.Mean.IsSome && spec.HasAddedDependence then
                $"The parametric bootstrap draws independent rows, so its spread ignores the {model.Smoothing.Description}."
            if
                spec.Capabilities.Trials
                |> Option.exists (fun trials -> not (isNull trials.Weights.Values))
            then
                "The parametric bootstrap reads each weight as a number of trials, so its spread depends on their scale. For survey weights, resample rows."
        ]

    /// A bootstrap, until cancelled. With no scheme it follows the model's dependence; the mean run is for a stationary one.
    let bootstrapWith
        (cancellation: CancellationToken)
        (chosen: Bootstrap option)
        (meanRun: float option)
        (replicates: int)
        (seed: int64)
        (fit: Fit)
        : Resampled =
        let scheme = defaultArg chosen (Schemes.natural fit.Model.Spec)
        Checks.atLeast "The number of replicates" 2 replicates

        if replicates > 10_000_000 then
            Checks.refuse $"{replicates} replicates were asked for; the limit is 10000000."

        if meanRun |> Option.exists (fun length -> length < 1.0 || Double.IsNaN length) then
            Checks.refuse "The mean length of a run must be at least 1."

        if scheme = Bootstrap.Parametric && not fit.Compiled.Absorbed.Separated.IsEmpty then
            Checks.refuse
                "Some rows are fitted perfectly by a combination of fixed effects, so they cannot be simulated. Remove them, or resample clusters."

        let spec, theta = fit.Compiled.Absorbed.Given, fit.Extended
        let survey = Smoothing.design spec.Settings.Kernel

        let draw =
            match survey with
            | Some design ->
                ReplicateWeights.check (scheme = Bootstrap.Clusters) (scheme = Bootstrap.Rows) fit.Method design spec
                ReplicateWeights.bootstrap design spec
            | None -> Schemes.bootstrap scheme meanRun fit.Model.Spec spec theta

        let name, notes =
            match scheme with
            | _ when survey.IsSome -> "Rao and Wu's survey", []
            | Bootstrap.Rows -> "Nonparametric", []
            | Bootstrap.Clusters -> "Cluster", Schemes.clusterNotes fit.Compiled
            | Bootstrap.Parametric -> "Parametric", parametricNotes fit.Compiled
            | _ -> scheme.ToString(), []

        let stream (index: int) : Random = Stream(seed, int64 index)

        let pivot () =
            Studentized.pivot cancellation scheme stream fit

        run cancellation $"{name} bootstrap" notes fit replicates (stream >> draw, pivot) (fun original values ->
            let limit (side: float) =
                values.QuantileCustom(0.5 + side * fit.Level / 2.0, QuantileDefinition.R6)

            values.Mean() - original, values.StandardDeviation(), (limit -1.0, limit 1.0))

    /// The jackknife's bias-corrected estimate and standard error. It has none if any refit has no estimate.
    let jackknife (scheme: Jackknife) (fit: Fit) : Resampled =
        jackknifeWith CancellationToken.None scheme fit

    /// The bootstrap's bias-corrected estimate, with normal, percentile and studentised intervals.
    let bootstrap (scheme: Bootstrap) (replicates: int) (seed: int64) (fit: Fit) : Resampled =
        bootstrapWith CancellationToken.None (Some scheme) None replicates seed fit

    /// The stationary bootstrap with runs of this mean length, in place of the square root of the series' length.
    let stationaryBootstrap (meanLength: float) (replicates: int) (seed: int64) (fit: Fit) : Resampled =
        bootstrapWith CancellationToken.None (Some Bootstrap.Stationary) (Some meanLength) replicates seed fit
