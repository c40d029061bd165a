/// Columns that a regression shares among its parts.
module internal RbmFunctional.Core.Frozen

open System.Collections.Immutable
open System.Runtime.InteropServices
open RbmFunctional

/// An array that nobody will change, as an immutable one, which is kept without a copy.
let values (array: float[]) : float seq =
    ImmutableCollectionsMarshal.AsImmutableArray array

/// The same as an expression.
let column (array: float[]) : Expr = Expr.Column(values array)

/// Some values in an array that nobody else can change: a copy, or an immutable array's own.
let kept (given: float seq) : float[] =
    match given with
    | :? ImmutableArray<float> as frozen when not frozen.IsDefault -> ImmutableCollectionsMarshal.AsArray frozen
    | _ -> Seq.toArray given
