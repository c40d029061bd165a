namespace RbmFunctional

/// What a jackknife leaves out.
type Jackknife =
    /// Each row in turn.
    | Rows = 0
    /// Each cluster or window in turn.
    | Clusters = 1
    /// The first half of the rows, then the second. With fixed effects, the halves of each level of every dimension.
    | Halves = 2

namespace RbmFunctional.Core

open System
open RbmFunctional
open RbmFunctional.Engine

/// The models that resampling refits.
module internal Schemes =
    let private singleRows (spec: Spec) : Spec =
        if spec.IsCoupled then
            Checks.refuse
                "This model's rows depend on each other, so only whole clusters can be resampled, or data simulated."

        Spec.expand spec

    /// The same for a scheme that repeats or drops rows anywhere. One that does not keep runs of rows together would
    /// understate the uncertainty where they covary.
    let private looseRows (keepsRuns: bool) (spec: Spec) : Spec =
        if spec.HasEffects then
            Checks.refuse
                "With fixed effects, resampling single rows or runs of them changes the units' sizes and so the bias. Cluster by unit and resample those, or simulate."

        if spec.HasAddedDependence && not keepsRuns then
            Checks.refuse
                "This model's rows covary, so single rows cannot be resampled. Resample clusters, or use the stationary bootstrap."

        singleRows spec

    /// The rows of each cluster, and the model to take them from.
    let private clustersOf (spec: Spec) : int[][] * Spec =
        match Smoothing.asClusters spec.Observations spec.Settings.Kernel with
        | Some(groups, kernel) -> groups.Members(), Spec.withKernel kernel spec
        | None -> Checks.refuse "Resampling by cluster needs a model with one-way clusters or windows."

    /// Each level's place when the keys are sorted, as numbers if they all are.
    let private ranks (dimension: EffectDimension) : int[] =
        let labels = dimension.Labels.Value

        let number (label: string) =
            match Double.TryParse(label, Globalization.CultureInfo.InvariantCulture) with
            | true, value -> value
            | _ -> infinity

        let order =
            Array.init labels.Length id
            |> Array.sortBy (fun level -> number labels[level], labels[level])

        Array.permute (Array.get order) (Array.init labels.Length id)

    /// The split-panel jackknife of Dhaene and Jochmans. Halving the rows of each level doubles the bias that its
    /// dimension causes. A unit is halved in time; a further dimension, between the units in the order of their keys.
    let private splitPanel (spec: Spec) : int * (int -> Spec) =
        let keys =
            [|
                for effects in Option.toList (Spec.effects spec) do
                    yield!
                        Array.zip effects.Levels effects.Set.Dimensions
                        |> Array.filter (snd >> _.IsSlope >> not)
            |]

        if keys.Length = 0 || keys.Length > 2 then
            Checks.refuse "The split-panel jackknife is for fixed effects in one dimension or two."

        let sorted =
            keys |> Array.map (fun (levels, each) -> Indices.Pick(ranks each, levels.Codes))

        // A key's slopes follow it, so any later dimension is the second key.
        let unit =
            spec.Settings.Index |> Option.bind _.Unit |> Option.defaultValue 0 |> min 1

        let clock (row: int) =
            match spec.Settings.Index with
            | Some index -> index.Periods[row]
            | None -> float (if sorted.Length > 1 then sorted[1].[row] else row)

        let members =
            Partition(sorted[unit], (snd keys[unit]).Count).Members()
            |> Array.filter (Array.isEmpty >> not)
            |> Array.map (Array.sortBy (fun row -> clock row, row))

        // The middle row of an odd number goes to each half in turn.
        let half (which: int) (turn: int) (items: 'T[]) =
            let first, second = Array.splitAt ((items.Length + turn % 2) / 2) items
            if which % 2 = 0 then first else second

        let unitsOf (which: int) =
            if which < 2 then
                Array.mapi (half which) members
            else
                half which 0 members

        2 * sorted.Length, (fun which -> Spec.take (Array.concat (unitsOf which)) None spec)

    /// Warns that a panel without a time is halved in the order of its rows.
    let splitPanelNotes (spec: Spec) : string list =
        [
            if
                spec.Settings.Index.IsNone
                && Spec.effects spec |> Option.exists (fun each -> each.Levels.Length = 1)
            then
                "The model has no time, so each unit is halved in the order of its rows. Give a time column if they are not in order."
        ]

    /// Beyond this share of the units in several clusters, their repeated rows distort a resample's bias.
    [<Literal>]
    let private ManyShared = 0.1

    /// Units of this many rows have too little bias of their own for that to matter.
    [<Literal>]
    let private LongUnits = 30.0

    /// What resampling clusters does to units that lie in several.
    let clusterNotes (model: Compiled) : string list =
        [
            for each in Option.toList model.Absorbed.Arrangement do
                let shared = Leverage.crossing model |> Array.filter ((>) each.Units.Count)

                if
                    float shared.Length > ManyShared * float each.Units.Count
                    && Absorption.medianRows model < LongUnits
                then
                    "Many units have rows in several clusters, so resampling the clusters changes the units' sizes, and the estimated bias is unreliable. Use clusters that hold whole units."
        ]

    /// The number of refits and the model of each.
    let jackknife (scheme: Jackknife) (model: Spec) : int * (int -> Spec) =
        let halves (length: int) (make: int[] -> Spec) =
            let first, second = Array.splitAt (length / 2) (Array.init length id)
            2, (fun left -> make (if left = 0 then second else first))

        match scheme, model.Capabilities.Series with
        | Jackknife.Rows, _ ->
            let spec = looseRows false model
            let all = Array.init spec.Observations id
            all.Length, (fun left -> Spec.take (Array.removeAt left all) None spec)
        | Jackknife.Clusters, _ ->
            let clusters, spec = clustersOf model
            clusters.Length, (fun left -> Spec.take (clusters |> Array.removeAt left |> Array.concat) None spec)
        | Jackknife.Halves, _ when model.HasEffects -> splitPanel (Spec.expand model)
        | Jackknife.Halves, Some series -> halves series.Length (series.Reorder >> Inheritance.inheriting model)
        | Jackknife.Halves, None when (Smoothing.oneWay model.Settings.Kernel).IsSome ->
            let clusters, _ = clustersOf model
            halves clusters.Length (fun chosen -> Spec.take (Array.collect (Array.get clusters) chosen) None model)
        | Jackknife.Halves, None ->
            (let spec = singleRows model in halves spec.Observations (fun rows -> Spec.take rows None spec))
        | _ -> Checks.refuse $"{int scheme} is not a kind of jackknife."

    let private stationary (length: int) (meanRun: float) (random: Random) : int[] =
        let places = Array.zeroCreate length

        for t in 0 .. length - 1 do
            places[t] <-
                if t = 0 || random.NextDouble() * meanRun < 1.0 then
                    random.Next length
                else
                    (places[t - 1] + 1) % length

        places

    /// The scheme that respects the model's dependence.
    let natural (spec: Spec) : Bootstrap =
        if
            spec.IsCoupled
            && spec.Capabilities.Simulate.IsSome
            && not spec.Settings.Kernel.Traits.IsSurvey
            && spec.Capabilities.RandomEffects.IsNone
        then
            Bootstrap.Parametric
        else
            spec.Settings.Kernel.Traits.Resampling

    let bootstrap
        (scheme: Bootstrap)
        (meanRun: float option)
        (given: Spec)
        (model: Spec)
        (theta: float[])
        : Random -> Spec =
        let run (length: int) =
            defaultArg meanRun (sqrt (float length))

        match scheme, given.Capabilities.Series, given.Capabilities.Simulate with
        | Bootstrap.Rows, _, _ ->
            let spec = looseRows false model
            fun random -> Spec.take (Array.init spec.Observations (fun _ -> random.Next spec.Observations)) None spec
        | Bootstrap.Clusters, _, _ ->
            let clusters, spec = clustersOf model

            fun random ->
                let drawn =
                    Array.init clusters.Length (fun _ -> clusters[random.Next clusters.Length])

                let draws = drawn |> Array.mapi (fun draw rows -> Array.create rows.Length draw)
                Spec.take (Array.concat drawn) (Some(Array.concat draws)) spec
        | Bootstrap.Parametric, _, Some _ when
            Settings.hasLags given.Settings && not given.Settings.Index.Value.IsSimulated
            ->
            Checks.refuse
                "The parametric bootstrap must make the lagged responses anew, which it can only where a formula has them as lag(y) of a plain numeric response y. Resample clusters instead."
        | Bootstrap.Parametric, _, Some simulate -> simulate theta >> Inheritance.inheriting given
        | Bootstrap.Parametric, _, None ->
            Checks.refuse
                "The parametric bootstrap needs a model that can simulate: a full distribution, with no weights or frequencies added to the model, and with a plain numeric response if its lags are regressors."
        | Bootstrap.Residual, Some series, _ -> series.FromResiduals theta >> Inheritance.inheriting given
        | Bootstrap.Residual, None, _ ->
            Checks.refuse
                "The residual bootstrap is for autoregressions. For another series use the stationary bootstrap."
        | Bootstrap.Stationary, Some series, _ ->
            stationary series.Length (run series.Length)
            >> series.Reorder
            >> Inheritance.inheriting given
        | Bootstrap.Stationary, None, _ ->
            let spec = looseRows true model
            fun random -> Spec.take (stationary spec.Observations (run spec.Observations) random) None spec
        | _ -> Checks.refuse $"{int scheme} is not a kind of bootstrap."
