namespace LHGstore.Engine.Memory;

/// <summary>
/// Moves what a peak has left scattered over an allocator's chunks into new ones, in slices, so that the old go back to
/// the system. The blocks' owners may change between slices.
/// </summary>
/// <param name="allocator">Whose blocks move.</param>
/// <param name="countOwners">The owners of all its blocks are numbered from 0 to below this.</param>
/// <param name="relocate">Passes each block of one owner through <see cref="BlockAllocator.Relocate"/>.</param>
internal sealed class Compactor(BlockAllocator allocator, Func<int> countOwners, Action<int> relocate)
{
    private int _next;

    /// <returns>False if there was nothing to do.</returns>
    public bool Step(int owners)
    {
        if (_next == 0 && !allocator.RetireIfSparse())
        {
            return false;
        }

        var count = countOwners();
        for (var end = Math.Min(count, (long)_next + Math.Max(1, owners)); _next < end; _next++)
        {
            relocate(_next);
        }

        _next = _next < count ? _next : 0;
        return true;
    }
}
