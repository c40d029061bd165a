/// Puts models on the same rows, so that they can be combined row by row.
module internal RbmFunctional.Core.Alignment

open System
open RbmFunctional
open RbmFunctional.Engine

/// A model among others. `Aligned` has the rows of the combined model, and contributes nothing in those that it lacked.
[<NoEquality; NoComparison>]
type Part = { Stage: Stage<Spec>; Aligned: Spec }

/// A model's contributions on more rows, with its own at these places. Rows of weight zero are dropped, since
/// they need not be finite.
let private spread (size: int) (places: int[]) (spec: Spec) : Part =
    let kept =
        match spec.Contributions.Weightless with
        | Some absent -> Rows.where (fun i -> not absent[i]) absent.Length
        | None -> Array.init spec.Observations id

    if kept.Length = 0 then
        Checks.refuse "Every row of one of the models has a weight of zero."

    let live =
        if kept.Length = spec.Observations then
            spec.Contributions
        else
            Contributions.take (Rows.choose kept None) spec.Contributions

    let rows, absent = Array.create size -1, Array.create size true
    places |> Array.iteri (fun row place -> rows[place] <- row)
    kept |> Array.iter (fun row -> absent[places[row]] <- false)

    {
        Stage = { Model = spec; Rows = Some rows }
        Aligned =
            { spec with
                Contributions =
                    { live with
                        Pieces = live.Pieces |> Array.map _.Moved(Array.map (Array.get places) kept)
                        Observations = size
                        Weightless = Some absent
                    }
                Spec.Settings.Index =
                    spec.Settings.Index
                    |> Option.map (fun index ->
                        { index with
                            Periods = rows |> Array.map (fun row -> if row < 0 then nan else index.Periods[row])
                        })
            }
    }

let private asItIs (spec: Spec) : Part =
    {
        Stage = { Model = spec; Rows = None }
        Aligned = spec
    }

let private partialFrame (spec: Spec) : Frame option =
    spec.Source.Frame
    |> Option.filter (fun frame -> frame.Places.Length <> frame.Size)

/// A model that left out some rows of its table, on the rows that the others use.
let private lift (used: int[]) (frame: Frame) (spec: Spec) : Part =
    for row in used do
        if Array.BinarySearch(frame.Places, row) < 0 && not (frame.IsWeightless row) then
            Checks.refuse
                $"One model dropped {frame.Describe row} for a missing value, and another uses it. Remove that row from the data first, or give it a weight of zero."

    let own = spec.Settings
    let frequency, kernel = frame.Settings frame.Places
    let keepsKernel = own.Kernel.Traits.GivenRows.IsNone

    if
        Array.distinct frame.Places <> frame.Places
        || frequency <> own.Frequency
        || not (keepsKernel || Smoothing.sameKernel kernel own.Kernel)
    then
        Checks.refuse
            "A model has frequencies or dependence for its own rows only, and the others use more rows. Give them to the combined model instead."

    let part =
        spread used.Length (frame.Places |> Array.map (fun row -> Array.BinarySearch(used, row))) spec

    let allFrequencies, wholeKernel = frame.Settings used

    { part with
        Aligned.Settings.Frequency = allFrequencies
        Aligned.Settings.Kernel = if keepsKernel then own.Kernel else wholeKernel
        Aligned.Source.Describe = Array.get used >> frame.Describe
        Aligned.Source.DroppedRows = min spec.Source.DroppedRows (frame.Size - used.Length)
        Aligned.Source.ExcludedRows = min spec.Source.ExcludedRows (frame.Size - used.Length)
        Aligned.Source.Frame = Some { frame with Places = used }
    }

/// Models from one table are lined up by its rows, and any others by position.
let private lineUp (parts: Spec[]) : Part[] =
    let frames = Array.choose partialFrame parts

    let inPlace (rows: int) (spec: Spec) =
        if spec.Observations <> rows then
            Checks.refuse
                $"A part has {spec.Observations} rows where the model has {rows}. Models of different samples are stacked as independent ones."

        let own = spec.Contributions.Weightless

        if
            own.IsNone
            || parts |> Array.forall (fun other -> other.Contributions.Weightless = own)
        then
            asItIs spec
        else
            spread rows (Array.init rows id) spec

    if
        frames.Length = 0
        || (parts |> Array.forall (fun part -> part.Observations = parts[0].Observations)
            && frames |> Array.forall (fun frame -> frame.Places = frames[0].Places))
    then
        Array.map (inPlace parts[0].Observations) parts
    else
        let used =
            if frames.Length < parts.Length then
                [| 0 .. frames[0].Size - 1 |]
            else
                frames |> Array.collect _.Places |> Array.distinct |> Array.sort

        parts
        |> Array.map (fun part ->
            match partialFrame part with
            | Some frame ->
                Checks.rowCount "The table of a part" frames[0].Size frame.Size
                lift used frame part
            | None -> inPlace used.Length part)

/// Each sample's rows after those of the one before.
let private endToEnd (parts: Spec[]) : Part[] =
    let firsts, size =
        parts |> Array.mapFold (fun next part -> next, next + part.Observations) 0

    let places =
        (firsts, parts)
        ||> Array.map2 (fun first part -> [| first .. first + part.Observations - 1 |])

    let kernel =
        (places, parts)
        ||> Array.map2 (fun own part -> own, part.Settings.Frequency, part.Settings.Kernel)
        |> Smoothing.endToEnd

    let counts (part: Spec) =
        defaultArg part.Settings.Frequency (Array.create part.Observations 1.0)

    let hasCounts = parts |> Array.exists _.Settings.Frequency.IsSome
    let frequency = if hasCounts then Some(Array.collect counts parts) else None

    let describe (row: int) =
        let place = firsts |> Array.findIndexBack (fun first -> first <= row)
        $"{parts[place].Source.Describe(row - firsts[place])} of sample {place + 1}"

    (places, parts)
    ||> Array.map2 (fun own part ->
        { spread size own part with
            Aligned.Settings.Frequency = frequency
            Aligned.Settings.Kernel = kernel
            Aligned.Source.Describe = describe
            Aligned.Source.DroppedRows = parts |> Array.sumBy _.Source.DroppedRows
            Aligned.Source.ExcludedRows = parts |> Array.sumBy _.Source.ExcludedRows
            Aligned.Source.Frame = None
        })

/// A part that holds no data counts once in every row that any other part uses.
let private withDataFree (arrange: Spec[] -> Part[]) (parts: Spec[]) : Part[] =
    if parts.Length = 0 then
        Checks.refuse "There are no models to combine."

    match parts |> Array.filter (fun part -> part.Observations > 0) with
    | [||] -> Array.map asItIs parts
    | withData ->
        let arranged = arrange withData

        let rows, places =
            arranged[0].Aligned.Observations, parts |> Array.map (fun part -> part.Observations > 0) |> Rows.numbered

        let onAllRows (part: Spec) =
            let all = arranged |> Array.map _.Aligned.Contributions

            { part with
                Spec.Contributions.Pieces = part.Pieces |> Array.map _.WithRows(rows)
                Spec.Contributions.Observations = rows
                Spec.Contributions.Weightless = Contributions.weightlessInAll all
                Source =
                    { arranged[0].Aligned.Source with
                        Label = part.Source.Label
                    }
            }

        (places, parts)
        ||> Array.map2 (fun place part ->
            if place >= 0 then
                arranged[place]
            else
                asItIs (onAllRows part))

/// For models of the same rows.
let align (parts: Spec[]) : Part[] = withDataFree lineUp parts

/// For models of independent samples.
let concatenate (parts: Spec[]) : Part[] = withDataFree endToEnd parts
