namespace RbmFunctional

/// What a jackknife leaves out.
type Jackknife =
    /// Each row in turn.
    | Rows = 0
    /// Each cluster or window in turn.
    | Clusters = 1
    /// The first half of the rows, then the second. With fixed effects, the halves of each level of every dimension.
    | Halves = 2

/// How a bootstrap makes a new sample.
type Bootstrap =
    /// Rows, drawn with replacement.
    | Rows = 0
    /// Whole clusters or windows, drawn with replacement.
    | Clusters = 1
    /// Data simulated from the fitted model.
    | Parametric = 2
    /// An autoregression run again on its resampled residuals.
    | Residual = 3
    /// Runs of consecutive rows with geometric lengths, wrapping round the end.
    | Stationary = 4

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

    /// Resampling rows says that they are independent, which would understate the uncertainty of any other model.
    let private independentRows (spec: Spec) : Spec =
        if spec.HasEffects then
            Checks.refuse
                "With fixed effects, resampling single rows changes the units' sizes and so the bias. Cluster by unit and resample those, or simulate."

        if not spec.IsCoupled && not spec.Settings.Kernel.IsIndependent then
            Checks.refuse
                "This model's rows covary, so single rows cannot be resampled. Resample clusters, or use the stationary bootstrap."

        singleRows spec

    let private clustersOf (model: Compiled) : int[][] =
        match model.Smoothing.Groups, model.Spec.Settings.Kernel with
        | Some groups, (Kernel.Clusters _ | Kernel.Windows _) -> groups.Members()
        | _ -> Checks.refuse "Resampling by cluster needs a model with one-way clusters or windows."

    /// Windows become clusters, so that they keep their rows when others are removed or repeated.
    let private fixedGroups (model: Compiled) : Spec =
        Spec.withKernel (Kernel.Clusters model.Smoothing.Groups.Value) model.Spec

    /// The split-panel jackknife of Dhaene and Jochmans. Halving the rows of each level doubles the bias that its
    /// dimension causes. A unit is halved in time; a further dimension, between the units.
    let private splitPanel (spec: Spec) : int * (int -> Spec) =
        let effects = (Spec.effects spec).Value

        if effects.Codes.Length > 2 then
            Checks.refuse "The split-panel jackknife is for fixed effects in one dimension or two."

        let units = Partition.Of effects.Codes[0]

        let clock (row: int) =
            match spec.Settings.Times with
            | Some times -> times[row]
            | None ->
                float (
                    if effects.Codes.Length > 1 then
                        effects.Codes[1].[row]
                    else
                        row
                )

        let members = units.Members() |> Array.map (Array.sortBy clock)

        // The middle row of an odd number goes to each half in turn.
        let half (which: int) (turn: int) (items: 'T[]) =
            let first, second = Array.splitAt ((items.Length + turn % 2) / 2) items
            if which % 2 = 0 then first else second

        2 * effects.Codes.Length,
        (fun which ->
            Spec.take
                (Array.concat (
                    if which < 2 then
                        Array.mapi (half which) members
                    else
                        half which 0 members
                ))
                None
                spec)

    /// The number of refits and the model of each.
    let jackknife (scheme: Jackknife) (model: Compiled) : int * (int -> Spec) =
        let halves (length: int) (make: int[] -> Spec) =
            2,
            (fun half ->
                make (
                    if half = 0 then
                        [| length / 2 .. length - 1 |]
                    else
                        [| 0 .. length / 2 - 1 |]
                ))

        match scheme, model.Spec.Capabilities.Series with
        | Jackknife.Rows, _ ->
            let spec = independentRows model.Spec

            spec.Observations,
            (fun left ->
                Spec.take (Array.init (spec.Observations - 1) (fun i -> if i < left then i else i + 1)) None spec)
        | Jackknife.Clusters, _ ->
            let clusters, spec = clustersOf model, fixedGroups model
            clusters.Length, (fun left -> Spec.take (clusters |> Array.removeAt left |> Array.concat) None spec)
        | Jackknife.Halves, _ when model.Spec.HasEffects -> splitPanel (Spec.expand model.Spec)
        | Jackknife.Halves, Some series -> halves series.Length (series.Reorder >> Combinators.inheriting model.Spec)
        | Jackknife.Halves, None when model.Spec.Settings.Kernel.IsClusters ->
            let clusters = clustersOf model
            halves clusters.Length (fun chosen -> Spec.take (Array.collect (Array.get clusters) chosen) None model.Spec)
        | Jackknife.Halves, None ->
            (let spec = singleRows model.Spec in halves spec.Observations (fun rows -> Spec.take rows None spec))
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
        match spec.Settings.Kernel with
        | _ when spec.IsCoupled && spec.Capabilities.Simulate.IsSome -> Bootstrap.Parametric
        | Kernel.Independent -> Bootstrap.Rows
        | Kernel.Clusters _
        | Kernel.TwoWay _
        | Kernel.Neighbours _ -> Bootstrap.Clusters
        | Kernel.Windows _
        | Kernel.Overlapping _ -> Bootstrap.Stationary

    let bootstrap
        (scheme: Bootstrap)
        (meanRun: float option)
        (given: Spec)
        (model: Compiled)
        (theta: float[])
        : Random -> Spec =
        let run (length: int) =
            defaultArg meanRun (sqrt (float length))

        match scheme, given.Capabilities.Series, given.Capabilities.Simulate with
        | Bootstrap.Rows, _, _ ->
            let spec = independentRows model.Spec
            fun random -> Spec.take (Array.init spec.Observations (fun _ -> random.Next spec.Observations)) None spec
        | Bootstrap.Clusters, _, _ ->
            let clusters, spec = clustersOf model, fixedGroups model

            fun random ->
                let drawn =
                    Array.init clusters.Length (fun _ -> clusters[random.Next clusters.Length])

                Spec.take
                    (Array.concat drawn)
                    (Some(
                        drawn
                        |> Array.mapi (fun draw rows -> Array.create rows.Length draw)
                        |> Array.concat
                    ))
                    spec
        | Bootstrap.Parametric, _, Some simulate -> simulate theta >> Combinators.inheriting given
        | Bootstrap.Parametric, _, None ->
            Checks.refuse
                "The parametric bootstrap needs a model that can simulate: a full distribution, with no weights or frequencies added to the model."
        | Bootstrap.Residual, Some series, _ -> series.FromResiduals theta >> Combinators.inheriting given
        | Bootstrap.Residual, None, _ ->
            Checks.refuse
                "The residual bootstrap is for autoregressions. For another series use the stationary bootstrap."
        | Bootstrap.Stationary, Some series, _ ->
            stationary series.Length (run series.Length)
            >> series.Reorder
            >> Combinators.inheriting given
        | Bootstrap.Stationary, None, _ ->
            let spec = singleRows model.Spec
            fun random -> Spec.take (stationary spec.Observations (run spec.Observations) random) None spec
        | _ -> Checks.refuse $"{int scheme} is not a kind of bootstrap."
