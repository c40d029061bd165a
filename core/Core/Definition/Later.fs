/// Values that are made when first asked for.
module internal RbmFunctional.Core.Later

open System
open System.Threading

/// Threads that race may each make the value, and one that is cancelled leaves no failure behind for the others.
let make (value: unit -> 'T) : Lazy<'T> =
    Lazy<'T>(Func<'T> value, LazyThreadSafetyMode.PublicationOnly)
