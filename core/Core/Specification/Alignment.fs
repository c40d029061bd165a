/// Puts models on the same rows, so that they can be combined row by row.
module internal RbmFunctional.Core.Alignment

open System
open RbmFunctional
open RbmFunctional.Engine

/// A model among others. `Aligned` has the rows of the combined model, and contributes nothing in those that it lacked.
[<NoEquality; NoComparison>]
type Part =
    {
        Original: Spec
        Aligned: Spec
        /// The original's row for each of the combined model's, or −1; None if they are the same.
        Rows: int[] option
    }

let sameKernel (a: Kernel) (b: Kernel) : bool =
    match a, b with
    | Kernel.Independent, Kernel.Independent -> true
    | Kernel.Clusters x, Kernel.Clusters y -> x.Labels = y.Labels
    | Kernel.TwoWay(x, u), Kernel.TwoWay(y, v) -> x.Labels = y.Labels && u.Labels = v.Labels
    | Kernel.Windows x, Kernel.Windows y
    | Kernel.Overlapping x, Kernel.Overlapping y -> x = y
    | Kernel.Neighbours x, Kernel.Neighbours y -> x = y
    | _ -> false

/// The pieces, with each observation moved to the given place.
let private moved (places: int[]) (pieces: Piece[]) : Piece[] =
    pieces |> Array.map (fun piece -> piece.Moved places)

/// The model without the contributions of its rows of weight zero, which need not even be finite.
let private withoutWeightless (spec: Spec) : Spec =
    match spec.Weightless with
    | Some absent ->
        let kept = Array.init absent.Length id |> Array.filter (fun i -> not absent[i])

        if kept.Length = 0 then
            Checks.refuse "Every row of one of the models has a weight of zero."

        { spec with
            Pieces = moved kept (Spec.take kept None spec).Pieces
        }
    | None -> spec

let private partialFrame (spec: Spec) : Frame option =
    spec.Source.Frame
    |> Option.filter (fun frame -> frame.Places.Length <> frame.Size)

/// A model that left out some rows of its table, on the rows that the others use.
let private lift (used: int[]) (frame: Frame) (spec: Spec) : Part =
    let isOwn =
        used |> Array.map (fun row -> Array.BinarySearch(frame.Places, row) >= 0)

    for row, own in Array.zip used isOwn do
        if not own && not (frame.IsWeightless row) then
            Checks.refuse
                $"One model dropped {frame.Describe row} for a missing value, and another uses it. Remove that row from the data first, or give it a weight of zero."

    let frequency, kernel = frame.Settings frame.Places
    let keepsKernel = not (Smoothing.namesRows spec.Kernel)

    if
        Array.distinct frame.Places <> frame.Places
        || frequency <> spec.Frequency
        || not (keepsKernel || sameKernel kernel spec.Kernel)
    then
        Checks.refuse
            "A model has frequencies or dependence for its own rows only, and the others use more rows. Give them to the combined model instead."

    let rows, own = Spec.numbered isOwn, withoutWeightless spec
    let allFrequencies, wholeKernel = frame.Settings used

    let isWeightless (row: int) =
        row < 0 || spec.Weightless |> Option.exists (fun absent -> absent[row])

    {
        Original = spec
        Rows = Some rows
        Aligned =
            { spec with
                Pieces = moved (frame.Places |> Array.map (fun row -> Array.BinarySearch(used, row))) own.Pieces
                Observations = used.Length
                Weightless = Some(Array.map isWeightless rows)
                Frequency = allFrequencies
                Kernel = if keepsKernel then spec.Kernel else wholeKernel
                Source =
                    { spec.Source with
                        Describe = fun i -> frame.Describe used[i]
                        DroppedRows = min spec.Source.DroppedRows (frame.Size - used.Length)
                        Frame = Some { frame with Places = used }
                    }
            }
    }

/// Models from one table are lined up by its rows, and any others by position.
let align (parts: Spec[]) : Part[] =
    if parts.Length = 0 then
        Checks.refuse "There are no models to combine."

    let frames = Array.choose partialFrame parts

    let inPlace (rows: int) (spec: Spec) =
        Checks.rowCount "A part" rows spec.Observations

        let isShared =
            parts
            |> Array.forall (fun other -> other.Observations = rows && other.Weightless = spec.Weightless)

        {
            Original = spec
            Aligned = if isShared then spec else withoutWeightless spec
            Rows = None
        }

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
                frames
                |> Array.collect (fun frame -> frame.Places)
                |> Array.distinct
                |> Array.sort

        parts
        |> Array.map (fun part ->
            match partialFrame part with
            | Some frame ->
                Checks.rowCount "The table of a part" frames[0].Size frame.Size
                lift used frame part
            | None -> inPlace used.Length part)
