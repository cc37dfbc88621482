# frozen_string_literal: true

module MakespanAdapter
  # Has SimpleCov count this run's runners and no earlier run's, and judge them once, together.
  module Coverage
    # The names under which a plain run, parallel_tests and we keep RSpec's results.
    OF_RSPEC = %r{\A(\(\d+/\d+\) )?RSpec\b}.freeze
    RUN = "RSpec #{File.basename(File.dirname(SOCKET))} "
    PID_FILE = ENV.fetch("PARALLEL_PID_FILE", nil)
    PAUSE_SECONDS = 0.02

    def self.set_apart
      return unless defined?(SimpleCov.command_name)

      forget_earlier_runs(SimpleCov.command_name)
      SimpleCov.command_name("#{RUN}#{PROCESS}")
    end

    def self.forget_earlier_runs(own_name)
      path = File.join(SimpleCov.coverage_path, ".resultset.json")
      File.open("#{path}.lock", "w+") do |lock|
        lock.flock(File::LOCK_EX)
        results = File.size?(path) ? JSON.parse(File.read(path)) : {}
        kept = results.select { |name, _| name.start_with?(RUN) || (name != own_name && !name.match?(OF_RSPEC)) }
        File.write(path, JSON.generate(kept)) if kept.size < results.size
      end
    rescue JSON::ParserError
      # SimpleCov takes such a file for an empty one.
      nil
    end

    # The oldest runner waits for the others' results. With parallel_tests loaded, SimpleCov sees to that itself.
    def self.leave_the_verdict_to_one
      return if !defined?(SimpleCov.command_name) || defined?(ParallelTests)

      is_judge = runners.first == PROCESS_GROUP
      sleep PAUSE_SECONDS while is_judge && runners.size > 1
      SimpleCov.define_singleton_method(:final_result_process?) { is_judge }
      SimpleCov.define_singleton_method(:wait_for_other_processes) { nil }
    end

    def self.runners
      File.read(PID_FILE).scan(/\d+/).map(&:to_i)
    end
  end
end
