using Orleans.Placement;
using Orleans.Runtime.Placement;

namespace LHGstore.Silo;

/// <summary>
/// A grain lives on the member that its key names, or nowhere. So a part moves only between epochs, and a call that is
/// late or misdirected cannot bring up a second copy of it.
/// </summary>
[GenerateSerializer]
[Immutable]
[Alias("named-member")]
internal sealed class NamedMemberPlacement : PlacementStrategy;

[AttributeUsage(AttributeTargets.Class)]
internal sealed class NamedMemberAttribute() : PlacementAttribute(new NamedMemberPlacement());

internal sealed class NamedMemberDirector(IClusterMembershipService membership) : IPlacementDirector
{
    public Task<SiloAddress> OnAddActivation(
        PlacementStrategy strategy, PlacementTarget target, IPlacementContext context)
    {
        var member = SiloAddress.FromParsableString(target.GrainIdentity.Key.ToString());
        return membership.CurrentSnapshot.GetSiloStatus(member) == SiloStatus.Active
            ? Task.FromResult(member)
            : throw new IOException($"{member.Endpoint} is not in the cluster.");
    }
}
