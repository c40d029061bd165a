/// Gives a model that was built anew, on simulated data or on fewer rows, the settings of the one that it stands for.
module internal RbmFunctional.Core.Inheritance

open RbmFunctional

/// The dependence of a model on new data: its parent's, unless that was given for rows which the child does not share.
let private inheritedKernel (parent: Spec) (child: Spec) : Kernel =
    let given, own = parent.Settings.Kernel, child.Settings.Kernel
    let isSameSize = child.Observations = parent.Observations

    let hasOwn =
        own.Traits.GivenRows.IsSome
        && (child.Parameters <> parent.Parameters || not isSameSize)

    if hasOwn && not given.Traits.IsSeries then
        own
    elif isSameSize || given.Traits.GivenRows.IsNone then
        given
    else
        Checks.refuse
            $"The new sample has {child.Observations} rows where the model has {parent.Observations}, so the model's clusters do not fit it."

/// A model on simulated data takes its parent's settings. Its parameters may be fresh ones, in the same order.
let inheriting (parent: Spec) (child: Spec) : Spec =
    let isSame = child.Parameters = parent.Parameters

    let given =
        if isSame then
            parent.Settings
        else
            let names, others =
                parent.Parameters |> Array.collect _.Names, child.Parameters |> Array.collect _.Names

            if
                names.Length <> others.Length
                || (names <> others && Array.sort names = Array.sort others)
            then
                Checks.refuse
                    $"The simulated model has the parameters {Checks.quoted others} where the model has {Checks.quoted names}; it must create the same ones in the same order."

            Settings.rename (Spec.placeIn parent >> Array.get (Spec.elements child)) parent.Settings

    // A simulator that rebuilds the model may also repeat its penalty, which must not then count twice.
    let own = child.Settings

    let penalised =
        if Terms.hasAdjustment given.Penalty || Settings.hasWritten given then
            given
        else
            own

    let index =
        given.Index
        |> Option.filter (fun index -> index.Periods.Length = child.Observations)

    { child with
        Spec.Contributions.Prefixes = (if isSame then parent else child).Contributions.Prefixes
        Settings =
            { given with
                Frequency = own.Frequency
                Index = Option.orElse index own.Index
                Kernel = inheritedKernel parent child
                Penalty = penalised.Penalty
                Ridges = penalised.Ridges
                Subset = Option.orElse own.Subset given.Subset
                Bounds = own.Bounds @ given.Bounds
                Starts = own.Starts @ given.Starts
            }
        Spec.Capabilities.IsLikelihood =
            child.Capabilities.IsLikelihood
            || (parent.Capabilities.IsLikelihood && child.IsObjective)
        Spec.Source.Title = parent.Source.Title
    }

/// The model on some of its rows. A row of GEE holds its cluster's size and its neighbours, which change when other rows
/// go, so such a model is built anew by its recipe and given the old settings and weights.
let onRows (rows: int[]) (spec: Spec) : Spec =
    let taken = Spec.take rows None spec

    match spec.Source.Recipe |> Option.bind _.Rebuild(rows) with
    | Some rebuilt ->
        let further (all: float[]) =
            rebuilt.Capabilities.Weights |> Option.fold (Array.map2 (/)) all

        inheriting taken rebuilt
        |> Spec.withKernel taken.Settings.Kernel
        |> Spec.withSource taken.Source
        |> Option.foldBack (further >> Spec.weight) taken.Capabilities.Weights
    | None -> taken
