namespace LHGstore.Analytics.Fraud;

/// <summary>Union-find by size with path halving, for passes that run a slice at a time on one thread.</summary>
internal sealed class DisjointSets
{
    // Zero for an element never joined, minus the size for a root, else the parent plus one: cleared memory is ready.
    private int[] _links = [];

    /// <summary>The elements that have been joined to anything.</summary>
    public int Elements { get; private set; }

    public int Sets { get; private set; }

    public int LargestSet { get; private set; }

    public void Reset(int limit)
    {
        if (_links.Length < limit)
        {
            _links = new int[limit + (limit / 4)];
        }
        else
        {
            Array.Clear(_links);
        }

        (Elements, Sets, LargestSet) = (0, 0, 0);
    }

    public int Find(int element)
    {
        while (_links[element] > 0)
        {
            var parent = _links[element] - 1;
            if (_links[parent] <= 0)
            {
                return parent;
            }

            _links[element] = _links[parent];
            element = _links[parent] - 1;
        }

        return element;
    }

    /// <summary>
    /// Most pairs of a large graph already share a parent. Sifting those out takes no branch on what is read, so the
    /// cache misses of many pairs overlap. The span is overwritten.
    /// </summary>
    public void Join(Span<(int First, int Second)> pairs)
    {
        var (links, apart) = (_links, 0);
        foreach (var pair in pairs)
        {
            var link = links[pair.First];
            pairs[apart] = pair;
            apart += (link <= 0) | (link != links[pair.Second]) ? 1 : 0;
        }

        foreach (var (first, second) in pairs[..apart])
        {
            Join(first, second);
        }
    }

    public void Join(int first, int second)
    {
        var (large, small) = (Root(first), Root(second));
        if (large != small)
        {
            (large, small) = _links[large] <= _links[small] ? (large, small) : (small, large);
            _links[large] += _links[small];
            _links[small] = large + 1;
            Sets--;
        }

        LargestSet = Math.Max(LargestSet, -_links[large]);
    }

    private int Root(int element)
    {
        if (_links[element] == 0)
        {
            _links[element] = -1;
            Elements++;
            Sets++;
        }

        return Find(element);
    }
}
