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

/// The rows that a model dropped for a missing value, among those that other models use.
let private lacking (used: int[]) (frame: Frame) : int[] =
    used
    |> Array.filter (fun row -> Array.BinarySearch(frame.Places, row) < 0 && not (frame.IsWeightless row))

/// The frame of a combined model, as one of its parts describes the rows. It lacks only the rows that every part lacks.
let private united (used: int[]) (frames: Frame[]) (own: Frame) : Frame =
    let isDropped (row: int) = frames |> Array.exists _.IsDropped(row)

    { own with
        Places = used
        IsWeightless = fun row -> frames |> Array.forall _.IsWeightless(row)
        IsDropped = isDropped
        IsExcluded = fun row -> not (isDropped row) && frames |> Array.exists _.IsExcluded(row)
    }

let private noteOnLacking (place: int) (whole: Frame) (frame: Frame) (spec: Spec) : string list =
    let title =
        if spec.Source.Title = "" then
            ""
        else
            $" ({spec.Source.Title})"

    match lacking whole.Places frame with
    | [||] -> []
    | rows ->
        [
            $"Part {place + 1}{title} dropped {rows.Length} row(s) with missing values that another part uses, the first being {frame.Describe rows[0]}. It contributes zero in them."
        ]

/// A model that left out some rows of its table, on the rows of the whole that it is a part of.
let private lift (place: int) (whole: Frame) (frame: Frame) (spec: Spec) : Part =
    let used = whole.Places
    let own = spec.Settings
    let frequency, kernel = frame.Settings frame.Places
    let keepsKernel = own.Kernel.Traits.GivenRows.IsNone

    if
        Array.distinct frame.Places <> frame.Places
        || frequency <> own.Frequency
        || not (keepsKernel || Smoothing.sameKernel kernel own.Kernel)
    then
        Checks.refuse
            "A model has frequencies or dependence for its own rows only, and the others use more rows. Give them to the combined model instead, or name their columns among the roles of each part (--cluster, --frequency)."

    let part =
        spread used.Length (frame.Places |> Array.map (fun row -> Array.BinarySearch(used, row))) spec

    let allFrequencies, wholeKernel = frame.Settings used
    let unused = Rows.where (fun row -> Array.BinarySearch(used, row) < 0) frame.Size

    { part with
        Aligned.Settings.Frequency = allFrequencies
        Aligned.Settings.Kernel = if keepsKernel then own.Kernel else wholeKernel
        Aligned.Source.Describe = Array.get used >> frame.Describe
        Aligned.Source.DroppedRows = (Array.filter whole.IsDropped unused).Length
        Aligned.Source.ExcludedRows = (Array.filter whole.IsExcluded unused).Length
        Aligned.Source.Notes = spec.Source.Notes @ noteOnLacking place whole frame spec
        Aligned.Source.Frame = Some whole
    }

/// An expression in one model's own rows fits another model that has as many, even where they are other rows of the table.
let private refuseCrossedRows (parts: Spec[]) : unit =
    let designs (spec: Spec) =
        Array.collect Lineage.designsIn spec.Pieces

    for a, b in Array.allPairs parts parts do
        match partialFrame a, partialFrame b with
        | Some x, Some y when
            a.Observations = b.Observations
            && x.Places <> y.Places
            && (a.Pieces |> Array.forall (fun piece -> isNull piece.Observations))
            && Array.exists (fun design -> Array.contains design (designs b)) (designs a)
            ->
            Checks.refuse
                "One model reads the mean or the predictor of another row by row, and they dropped different rows of the table. Remove the rows that lack a covariate from the table first."
        | _ -> ()

let private withNotes (notes: string list) (part: Part) : Part =
    { part with
        Aligned.Source.Notes = part.Aligned.Source.Notes @ notes
    }

/// A row that one part dropped, and that has no weight in the others, counts as dropped from the whole.
let private countingIdle (used: int[]) (frames: Frame[]) (parts: Part[]) : Part[] =
    match parts |> Array.map _.Aligned.Contributions |> Contributions.weightlessInAll with
    | None -> parts
    | Some absent ->
        let idle =
            Rows.where (fun i -> absent[i] && frames |> Array.exists _.IsDropped(used[i])) used.Length

        parts
        |> Array.map (fun part ->
            { part with
                Aligned.Source.DroppedRows = part.Aligned.Source.DroppedRows + idle.Length
            })

/// What to do about a part that has another number of rows than the whole.
let private adviceOnRows (parts: Spec[]) (odd: Spec) : string =
    let readsModels (piece: Piece) =
        piece.Roots() |> Array.exists (Lineage.framesOf >> Array.isEmpty >> not)

    let isWritten (part: Spec) =
        part.Source.Frame.IsNone && Array.exists readsModels part.Pieces

    if
        Array.exists isWritten parts
        || (odd.Source.Frame.IsNone && Array.exists (partialFrame >> Option.isSome) parts)
    then
        "The parts use different rows of their table, and a part that is made of expressions needs a value in all of them; a regression's Mean() has only that model's rows. Write the part as text, as in Model.Equations([model], [\"y.mean - mu\"], table, [(\"mu\", 0)]), which drops its own rows. Or give every part a table of the rows that all can use."
    else
        "Models of different samples, which share no row or cluster, are stacked as independent ones."

/// Models from one table are lined up by its rows, and any others by position.
let private lineUp (checkRows: int[] -> Frame -> unit) (parts: Spec[]) : Part[] =
    let frames = Array.choose partialFrame parts

    let inPlace (rows: int) (spec: Spec) =
        if spec.Observations <> rows then
            Checks.refuse $"A part has {spec.Observations} rows where the model has {rows}. {adviceOnRows parts spec}"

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

        refuseCrossedRows parts

        parts
        |> Array.mapi (fun place part ->
            match partialFrame part with
            | Some frame ->
                Checks.rowCount "The table of a part" frames[0].Size frame.Size
                checkRows used frame
                lift place (united used frames frame) frame part
            | None -> inPlace used.Length part)
        |> countingIdle used frames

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
let private withDataFree (check: Spec[] -> string list) (arrange: Spec[] -> Part[]) (parts: Spec[]) : Part[] =
    if parts.Length = 0 then
        Checks.refuse "There are no models to combine."

    match parts |> Array.filter (fun part -> part.Observations > 0) with
    | [||] -> Array.map asItIs parts
    | withData ->
        let notes = check parts
        let arranged = arrange withData |> Array.map (withNotes notes)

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

/// For the parts of a stack, each of which contributes zero in a row that it dropped.
let align (parts: Spec[]) : Part[] =
    withDataFree Lineage.checkPairing (lineUp (fun _ _ -> ())) parts

/// For the terms of a sum. A row's contribution is missing if one of its terms is, so they must drop the same rows.
let alignTerms (parts: Spec[]) : Part[] =
    let check (used: int[]) (frame: Frame) =
        for row in lacking used frame do
            Checks.refuse
                $"One model dropped {frame.Describe row} for a missing value, and another uses it. Remove that row from the data first, or give it a weight of zero."

    withDataFree Lineage.checkPairing (lineUp check) parts

/// For models of independent samples.
let concatenate (parts: Spec[]) : Part[] =
    withDataFree Lineage.checkIndependence endToEnd parts
