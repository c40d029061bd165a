// Programs that were compiled against an earlier release look for this type here.
[assembly: System.Runtime.CompilerServices.TypeForwardedTo(typeof(RbmFunctional.ColumnRoles))]
