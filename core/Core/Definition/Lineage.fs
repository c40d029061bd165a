/// Which rows of a table models and expressions stand on, so that two rows are never paired unnoticed.
module internal RbmFunctional.Core.Lineage

open System.Collections.Generic
open System.Runtime.CompilerServices
open RbmFunctional
open RbmFunctional.Engine

/// An expression knows only how many rows it has. The designs of a model's predictors tell which they are.
let private framesOfDesigns = ConditionalWeakTable<obj, Frame>()

let designsIn (piece: Piece) : obj[] =
    piece.Nodes() |> Array.map _.Data |> Array.filter (fun data -> data :? Design)

let private designsOf (values: Expr) : obj[] =
    designsIn (Piece(0, null, values, [||]))

/// Records the rows of a model that has just been made from a table, for the expressions that will read its predictors.
let record (spec: Spec) : unit =
    for frame in Option.toList spec.Source.Frame do
        for predictor in Capabilities.predictors spec.Capabilities do
            if predictor.Rows = frame.Places.Length then
                for design in designsOf predictor do
                    framesOfDesigns.TryAdd(design, frame) |> ignore

/// The frames of the models whose predictors an expression reads in their own rows.
let framesOf (values: Expr) : Frame[] =
    designsOf values
    |> Array.choose (fun design ->
        match framesOfDesigns.TryGetValue design with
        | true, frame -> Some frame
        | _ -> None)

let private areRelated (a: Frame) (b: Frame) : bool = obj.ReferenceEquals(a.Root, b.Root)

let private tableRows (frame: Frame) : int[] = Array.init frame.Size frame.Identity

let private ownRows (frame: Frame) : int[] = Array.map frame.Identity frame.Places

/// Whether two models were given the same rows in the same order, whichever of them they went on to use.
let shareTable (a: Frame) (b: Frame) : bool =
    areRelated a b
    && a.Size = b.Size
    && Seq.forall (fun row -> a.Identity row = b.Identity row) (seq { 0 .. a.Size - 1 })

/// Each two parts whose tables were taken from one, with their numbers.
let private relatives (parts: Spec[]) : (string * Frame * Frame) list =
    [
        for second in 1 .. parts.Length - 1 do
            for first in 0 .. second - 1 do
                match parts[first].Source.Frame, parts[second].Source.Frame with
                | Some a, Some b when areRelated a b -> $"Parts {first + 1} and {second + 1}", a, b
                | _ -> ()
    ]

let private countShared (a: int[]) (b: int[]) : int =
    let shared = HashSet a
    shared.IntersectWith b
    shared.Count

[<Literal>]
let private UseConditions =
    "Give each part the whole table, and choose its rows with the Where of its ColumnRoles."

/// Warnings for parts on different copies of one table, which are paired by position. That may be meant, as with a series and
/// its lag, so only parts that have no such pairing are refused.
let checkPairing (parts: Spec[]) : string list =
    [
        for both, a, b in relatives parts do
            if not (shareTable a b) && ownRows a <> ownRows b then
                let shared = countShared (tableRows a) (tableRows b)

                if shared > 0 && a.Size <> b.Size && a.Places.Length <> b.Places.Length then
                    Checks.refuse
                        $"{both} are on different numbers of rows from one table, and share {shared} of them. {UseConditions}"

                $"{both} are on different rows of one table, or on its rows in different orders, and are paired by position. The covariances between them are right only if those pairs are meant. If they are not: {UseConditions}"
    ]

/// Warnings for parts that are said to be independent, and use some of the same rows.
let checkIndependence (parts: Spec[]) : string list =
    [
        for both, a, b in relatives parts do
            match countShared (ownRows a) (ownRows b) with
            | 0 -> ()
            | shared ->
                $"{both} are stacked as independent samples, but share {shared} row(s) of one table, so the covariances between them are left out. To allow for those, use an ordinary stack. {UseConditions}"
    ]
