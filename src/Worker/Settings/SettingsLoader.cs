namespace LHGstore.Worker.Settings;

/// <summary>Lays the sources of settings over the defaults, and reports all that is wrong with them at once.</summary>
internal static class SettingsLoader
{
    public const string DefaultFile = "config/appsettings.json";

    /// <param name="workingDirectory">What the paths of settings files start from.</param>
    /// <param name="configFile">The value of <c>--config</c>.</param>
    /// <param name="environment">The process's environment.</param>
    /// <param name="assignments">The values of <c>--set</c>.</param>
    /// <param name="commandDefaults">
    /// A command's own defaults. They lie over <see cref="DefaultFile"/>, which describes the service, and under all that
    /// the user gave for this run.
    /// </param>
    public static WorkerSettings Load(
        string workingDirectory,
        string? configFile,
        IReadOnlyDictionary<string, string> environment,
        IEnumerable<string> assignments,
        Func<WorkerSettings, WorkerSettings>? commandDefaults = null)
    {
        var problems = new List<string>();
        var settings = new WorkerSettings();
        void Apply(SettingsLayer layer) => settings = new SettingsBinder(layer, problems).Bind(settings);

        var defaultPath = Path.Combine(workingDirectory, DefaultFile);
        if (File.Exists(defaultPath))
        {
            Apply(SettingsLayer.FromFile(defaultPath, DefaultFile));
        }

        settings = commandDefaults?.Invoke(settings) ?? settings;
        if (configFile is not null)
        {
            Apply(SettingsLayer.FromFile(Path.Combine(workingDirectory, configFile), configFile));
        }

        Apply(SettingsLayer.FromEnvironment(environment));
        Apply(SettingsLayer.FromAssignments(assignments, problems));
        problems.AddRange(SettingsChecks.Problems(settings));

        return problems.Distinct().ToList() switch
        {
            [] => settings,
            [var problem] => throw new UsageException(problem),
            var all => throw new UsageException($"{all.Count} settings are wrong:\n  {string.Join("\n  ", all)}"),
        };
    }
}
